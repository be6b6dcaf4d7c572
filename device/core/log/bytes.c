/* Byte handling without libc. `volatile` stops compilers from turning loops into calls to it. */
#include "bytes.h"

uint16_t dzw_get16(const uint8_t *from) {
    return (uint16_t)(from[0] | (uint32_t)from[1] << 8);
}

uint32_t dzw_get32(const uint8_t *from) {
    return dzw_get16(from) | (uint32_t)dzw_get16(from + 2) << 16;
}

uint64_t dzw_get48(const uint8_t *from) {
    return dzw_get32(from) | (uint64_t)dzw_get16(from + 4) << 32;
}

void dzw_put16(uint8_t *to, uint32_t value) {
    to[0] = (uint8_t)value;
    to[1] = (uint8_t)(value >> 8);
}

void dzw_put32(uint8_t *to, uint32_t value) {
    dzw_put16(to, value);
    dzw_put16(to + 2, value >> 16);
}

void dzw_put48(uint8_t *to, uint64_t value) {
    dzw_put32(to, (uint32_t)value);
    dzw_put16(to + 4, (uint32_t)(value >> 32));
}

void dzw_copy_bytes(uint8_t *to, const uint8_t *from, uint32_t size) {
    volatile uint8_t *bytes = to;
    while (size > 0) {
        size--;
        bytes[size] = from[size];
    }
}

void dzw_fill_bytes(uint8_t *to, uint8_t value, uint32_t size) {
    volatile uint8_t *bytes = to;
    while (size > 0) {
        bytes[--size] = value;
    }
}

bool dzw_same_bytes(const uint8_t *one, const uint8_t *other, uint32_t size) {
    volatile uint32_t difference = 0;
    for (uint32_t i = 0; i < size; i++) {
        difference = difference | (uint32_t)(one[i] ^ other[i]);
    }
    return difference == 0;
}

uint32_t dzw_crc32(uint32_t crc, const uint8_t *bytes, uint32_t size) {
    crc = ~crc;
    for (uint32_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (uint32_t bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (0xEDB88320u & (0u - (crc & 1u)));
        }
    }
    return ~crc;
}
