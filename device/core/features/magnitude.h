/* How large a number is, for code that scales values to keep their precision. */
#ifndef DZW_MAGNITUDE_H
#define DZW_MAGNITUDE_H

#include "bits.h"

DZW_INLINE uint32_t dzw_magnitude(int32_t value) {
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

/* The bits that `value` needs: none for 0. It is below 2^31. */
DZW_INLINE uint32_t dzw_bit_length(uint32_t value) {
    return 31 - dzw_leading_zeros(2 * value + 1);
}

#endif
