/* A base-2 logarithm, by a table and a straight line between its entries. */
#ifndef DZW_LOGARITHM_H
#define DZW_LOGARITHM_H

#include "bits.h"

extern const uint16_t dzw_log2_table[33];

/* In 1/32768, within 0.0003 of the truth, and below 2^20. `value` is not 0. */
uint32_t dzw_log2(uint32_t value);

/* The same, for a loop that cannot afford the call. */
DZW_INLINE uint32_t dzw_log2_inline(uint32_t value) {
    const uint32_t zeros = dzw_leading_zeros(value);
    value <<= zeros;
    const uint16_t *entry = &dzw_log2_table[(value << 1) >> 27];
    const uint32_t between = (value << 6) >> 16;
    return ((31 - zeros) << 15) + entry[0] + (((uint32_t)(entry[1] - entry[0]) * between) >> 16);
}

#endif
