/* Any bytes on the serial line, in any pieces. A twin device gets the frames that a plain decoder
 * finds in them, and both must say the same. */
#include "subject.h"

enum { FLAG = 0x7E, ESCAPE = 0x7D, MOST_BYTES = 4096 };

typedef struct {
    uint8_t bytes[MOST_BYTES];
    size_t size;
    bool escaped;
} decoder;

static subject one, twin;

static uint16_t crc_by_bits(const uint8_t *bytes, size_t size) {
    uint16_t crc = 0xFFFF;
    for (size_t bit = 0; bit < 8 * size; bit++) {
        const bool carry = (crc >> 15 ^ bytes[bit / 8] >> (7 - bit % 8)) & 1;
        crc = (uint16_t)(crc << 1 ^ (carry ? 0x1021 : 0));
    }
    return crc;
}

/* Gives the size of the frame that this byte ends, or 0. */
static size_t decode(decoder *line, uint8_t byte) {
    const size_t size = line->size;
    if (byte == FLAG) {
        line->size = 0;
    } else if (byte != ESCAPE && size < MOST_BYTES) {
        line->bytes[line->size++] = line->escaped ? byte ^ 0x20 : byte;
    }
    line->escaped = byte == ESCAPE;
    return byte == FLAG && size > 2 && crc_by_bits(line->bytes, size) == 0 ? size - 2 : 0;
}

static void compare_answers(void) {
    static decoder line;
    uint8_t wire[DZW_MAX_WIRE], frame[DZW_MAX_FRAME];
    size_t size;
    do {
        size = dzw_serial_next(one.device, one.links[DZW_CABLE], wire);
        size_t found = 0;
        for (size_t i = 0; i < size; i++) {
            REQUIRE(!memchr("\x03\x04\x0A\x0D\x11\x13", wire[i], 6));
            found = decode(&line, wire[i]);
        }
        REQUIRE(subject_next(&twin, DZW_CABLE, frame) == found);
        REQUIRE(memcmp(frame, line.bytes, found) == 0);
    } while (size > 0);
}

/* A fuzzer seldom finds a CRC, so a piece can ask for one, with escapes and a closing flag. */
static size_t with_crc(uint8_t *piece, size_t size) {
    uint8_t plain[34];
    const uint16_t crc = crc_by_bits(piece, size);
    memcpy(plain, piece, size);
    plain[size] = (uint8_t)(crc >> 8);
    plain[size + 1] = (uint8_t)crc;
    size_t length = 0;
    for (size_t i = 0; i < size + 2; i++) {
        const bool special = plain[i] == FLAG || plain[i] == ESCAPE;
        piece[length] = ESCAPE;
        length += special;
        piece[length++] = special ? plain[i] ^ 0x20 : plain[i];
    }
    piece[length] = FLAG;
    return length + 1;
}

static void receive(const uint8_t *piece, size_t size) {
    uint8_t *exact = memcpy(malloc(size), piece, size);
    dzw_serial_receive(one.device, one.links[DZW_CABLE], exact, size, one.now_ms);
    free(exact);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static decoder line;
    input from = {bytes, size};
    subject_start(&one);
    subject_start(&twin);
    (void)decode(&line, FLAG);
    while (from.left > 0) {
        uint8_t piece[80];
        const uint8_t step = take_byte(&from);
        size_t length = step & 0x1F;
        take_bytes(&from, piece, length);
        length = step & 0x20 ? length : with_crc(piece, length);
        const size_t first_part = length * (step >> 6) / 4;
        receive(piece, first_part);
        receive(piece + first_part, length - first_part);
        for (size_t i = 0; i < length; i++) {
            const size_t found = decode(&line, piece[i]);
            if (found > 0) {
                subject_receive(&twin, DZW_CABLE, line.bytes, found);
            }
        }
        compare_answers();
    }
    return 0;
}
