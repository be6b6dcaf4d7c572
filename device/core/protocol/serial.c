/* Frames on a serial line: between flags, with a CRC, and clear of a terminal's control bytes. */
#include "messages.h"

#define WIRE_FLAG 0x7Eu
#define WIRE_ESCAPE 0x7Du
#define WIRE_MASK 0x20u
#define WIRE_CRC_BYTES 2u

/* Ctrl-C, Ctrl-D, LF, CR, XON and XOFF. */
#define WIRE_CONTROLS (1ul << 3 | 1ul << 4 | 1ul << 10 | 1ul << 13 | 1ul << 17 | 1ul << 19)

/* CRC-16/IBM-3740, a byte at a time without a table. It is 0 over a frame and its own CRC. */
static uint32_t wire_crc(const uint8_t *bytes, size_t size) {
    uint32_t crc = 0xFFFF;
    for (size_t i = 0; i < size; i++) {
        uint32_t top = (crc >> 8 ^ bytes[i]) & 0xFF;
        top ^= top >> 4;
        crc = crc << 8 ^ top << 12 ^ top << 5 ^ top;
    }
    return crc & 0xFFFF;
}

void dzw_serial_receive(dzw_device *device, dzw_link *link, const uint8_t *bytes, size_t size,
                        uint32_t now_ms) {
    uint32_t held = link->wire_size;
    uint32_t mask = link->wire_mask;
    for (size_t i = 0; i < size; i++) {
        const uint32_t byte = bytes[i];
        if (byte == WIRE_ESCAPE) {
            mask = WIRE_MASK;
            continue;
        }
        if (byte == WIRE_FLAG) {
            if (held > WIRE_CRC_BYTES && held <= sizeof link->wire &&
                wire_crc(link->wire, held) == 0) {
                dzw_link_receive(device, link, link->wire, held - WIRE_CRC_BYTES, now_ms);
            }
            held = 0;
        } else if (held < sizeof link->wire) {
            link->wire[held++] = (uint8_t)(byte ^ mask);
        } else {
            held = sizeof link->wire + 1;
        }
        mask = 0;
    }
    link->wire_size = (uint8_t)held;
    link->wire_mask = (uint8_t)mask;
}

static bool needs_escape(uint32_t byte) {
    return byte < 32 ? (WIRE_CONTROLS >> byte & 1u) != 0 : byte == WIRE_FLAG || byte == WIRE_ESCAPE;
}

size_t dzw_serial_next(dzw_device *device, dzw_link *link, uint8_t wire[DZW_MAX_WIRE]) {
    uint8_t frame[DZW_MAX_FRAME + WIRE_CRC_BYTES];
    const size_t size = dzw_link_next(device, link, frame);
    if (size == 0) {
        return 0;
    }
    const uint32_t crc = wire_crc(frame, size);
    frame[size] = (uint8_t)(crc >> 8);
    frame[size + 1] = (uint8_t)crc;
    size_t length = 0;
    wire[length++] = WIRE_FLAG;
    for (size_t i = 0; i < size + WIRE_CRC_BYTES; i++) {
        if (needs_escape(frame[i])) {
            wire[length++] = WIRE_ESCAPE;
            frame[i] ^= WIRE_MASK;
        }
        wire[length++] = frame[i];
    }
    wire[length++] = WIRE_FLAG;
    return length;
}
