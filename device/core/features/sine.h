/* Sines from a table, and products with fractions that are kept as they are. */
#ifndef DZW_SINE_H
#define DZW_SINE_H

#include "../engine/fixed.h"

extern const uint16_t dzw_sine_table[129];

/* In 1/32768, of any number of 512ths of a turn. */
DZW_INLINE int32_t dzw_sine(uint32_t angle) {
    const uint32_t within_half = angle & 255u;
    const int32_t size = dzw_sine_table[within_half > 128 ? 256 - within_half : within_half];
    return angle & 256u ? -size : size;
}

DZW_INLINE int32_t dzw_cosine(uint32_t angle) {
    return dzw_sine(angle + 128);
}

/* value * fraction / 32768, rounded down, without 64 bits. `fraction` is within 2^16, and the
 * result within 2^30. */
DZW_INLINE int32_t dzw_times(int32_t value, int32_t fraction) {
    return (value >> 15) * fraction + (((value & 0x7FFF) * fraction) >> 15);
}

#endif
