/* The square root that ENMO and the standard deviations share. */
#ifndef DZW_ROOT_H
#define DZW_ROOT_H

#include "../engine/fixed.h"

extern const uint16_t dzw_root_table[97];

/* Within 0.5 and 0.005% of the truth. */
uint32_t dzw_root(uint32_t value);

/* The same, for a caller who knows that `value` has just `pairs` pairs of leading zeros. */
DZW_INLINE uint32_t dzw_root_raised(uint32_t value, uint32_t pairs) {
    value <<= 2 * pairs;
    const uint16_t *entry = &dzw_root_table[(value >> 25) - 32];
    const uint32_t between = (value << 7) >> 17;
    const uint32_t root = ((entry[0] + 32768u) << 15) + (uint32_t)(entry[1] - entry[0]) * between;
    return (root + (16384u << pairs)) >> (15 + pairs);
}

#endif
