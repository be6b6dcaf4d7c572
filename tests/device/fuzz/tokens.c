/* Any sensor and any tokens in a feed. It makes an epoch at a time, or ends with a refusal, and
 * never touches the wearer's log. */
#include "subject.h"

enum { MOST_EPOCHS = 40 }; /* one token can stand for weeks */

static subject one;
static uint8_t frames_sent;
static uint32_t epochs;

static bool begin(input *from) {
    uint8_t sensor[18] = {0xA8, 0x61, 0, 0, 0, 0x40, 0, 0x40, 0, 0x40, 0, 0, 0, 0, 0, 0, 0, 0x7F};
    uint8_t reply[DZW_MAX_FRAME];
    const uint8_t choices = take_byte(from);
    const uint8_t options[7] = {choices & 3};
    take_bytes(from, sensor, choices & 4 ? sizeof sensor : 0);
    return subject_ask(&one, DZW_CABLE, DZW_FEED_BEGIN, sensor, sizeof sensor, reply) &&
           subject_ask(&one, DZW_CABLE, DZW_FEED_OPTIONS, options, sizeof options, reply);
}

/* Data that does not fit the block is dropped, and the reply's counter then says so. */
static void send_block(input *from) {
    for (size_t left = take_byte(from) * 5u + 1; left > 0 && from->left > 0;) {
        uint8_t frame[DZW_MAX_FRAME] = {DZW_FEED_DATA, frames_sent++};
        size_t size = left < DZW_MAX_FRAME - DZW_FIELDS_AT ? left : DZW_MAX_FRAME - DZW_FIELDS_AT;
        size = size < from->left ? size : from->left;
        take_bytes(from, frame + DZW_FIELDS_AT, size);
        subject_receive(&one, DZW_CABLE, frame, DZW_FIELDS_AT + size);
        left -= size;
    }
}

static bool run_block(void) {
    while (epochs < MOST_EPOCHS) {
        uint8_t fields[5] = {frames_sent}, reply[DZW_MAX_FRAME];
        dzw_put32(fields + 1, epochs);
        if (!subject_ask(&one, DZW_CABLE, DZW_FEED_RUN, fields, sizeof fields, reply)) {
            REQUIRE(reply[2] == DZW_REFUSED_RANGE && !one.device->feed.active);
            return false;
        }
        if (reply[2] != frames_sent) {
            frames_sent = reply[2];
        } else if (dzw_get32(reply + 3) == epochs) {
            return true;
        } else {
            REQUIRE(one.device->epoch.index == epochs && dzw_get32(reply + 3) == ++epochs);
        }
    }
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    input from = {bytes, size};
    subject_start(&one);
    frames_sent = 0;
    epochs = 0;
    for (bool open = begin(&from); open && from.left > 0; open = run_block()) {
        send_block(&from);
    }
    REQUIRE(one.cells[0] == 0xFF &&
            memcmp(one.cells, one.cells + 1, LOG_PAGES * PAGE_BYTES - 1) == 0);
    return 0;
}
