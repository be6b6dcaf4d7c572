/* Every input meets a device in the same state, so a finding can be run again alone. */
#include "subject.h"

void subject_start(subject *one) {
    if (!one->device) {
        one->device = malloc(sizeof(dzw_device));
        one->links[DZW_RADIO] = malloc(sizeof(dzw_link));
        one->links[DZW_CABLE] = malloc(sizeof(dzw_link));
    }
    memset(one->cells, 0xFF, sizeof one->cells);
    nor_start(&one->nor, one->cells, PAGE_BYTES, 4, LOG_PAGES + SCRATCH_PAGES);
    one->board = (dzw_board){.flash = one->nor.flash,
                             .log_pages = LOG_PAGES,
                             .scratch_pages = SCRATCH_PAGES,
                             .sensor = {25000, {16384, 16384, 16384}, {0, 0, 0}, 32767}};
    one->now_ms = 0u - 100000u;
    one->tag = 0;
    REQUIRE(subject_boot(one) == DZW_OK);
}

dzw_error subject_boot(subject *one) {
    dzw_link_open(one->links[DZW_RADIO], DZW_RADIO);
    dzw_link_open(one->links[DZW_CABLE], DZW_CABLE);
    return dzw_device_start(one->device, &one->board, one->now_ms);
}

void subject_wait(subject *one, uint32_t ms) {
    one->now_ms += ms;
    (void)dzw_device_push(one->device, NULL, 0, one->now_ms);
}

void subject_receive(subject *one, dzw_link_kind link, const uint8_t *frame, size_t size) {
    uint8_t *exact = memcpy(malloc(size), frame, size);
    dzw_link_receive(one->device, one->links[link], exact, size, one->now_ms);
    free(exact);
}

size_t subject_next(subject *one, dzw_link_kind link, uint8_t frame[DZW_MAX_FRAME]) {
    const size_t size = dzw_link_next(one->device, one->links[link], frame);
    REQUIRE(size == 0 || (size >= DZW_FIELDS_AT && size <= DZW_MAX_FRAME));
    return size;
}

bool subject_ask(subject *one, dzw_link_kind link, uint8_t type, const uint8_t *fields, size_t size,
                 uint8_t reply[DZW_MAX_FRAME]) {
    uint8_t frame[DZW_MAX_FRAME] = {type, ++one->tag};
    memcpy(frame + DZW_FIELDS_AT, fields, size);
    subject_receive(one, link, frame, DZW_FIELDS_AT + size);
    do {
        REQUIRE(subject_next(one, link, reply) > 0);
    } while (reply[0] == DZW_DETAIL);
    REQUIRE(reply[1] == one->tag && (reply[0] == DZW_REFUSAL || reply[0] == (DZW_REPLY | type)));
    return reply[0] != DZW_REFUSAL;
}

uint8_t take_byte(input *from) {
    if (from->left == 0) {
        return 0;
    }
    from->left--;
    return *from->bytes++;
}

void take_bytes(input *from, uint8_t *to, size_t size) {
    while (size--) {
        *to++ = take_byte(from);
    }
}
