/* A logarithm of 64 bits, and the way back to 16. */
#include "scales.h"

#include "logarithm.h"

int32_t dzw_wide_log2(uint64_t value) {
    int32_t dropped = 0;
    for (; value >> 32 != 0; value >>= 8) {
        dropped += 8 * DZW_LOG_BIT;
    }
    return value == 0 ? 0 : dropped + (int32_t)dzw_log2((uint32_t)value);
}

int16_t dzw_exp2(int32_t logarithm) {
    const int32_t whole = logarithm >> 15;
    const int32_t part = logarithm & (DZW_LOG_BIT - 1);
    if (whole < -1) {
        return 0;
    }
    if (whole > 14) {
        return INT16_MAX;
    }
    /* A cubic for 2^part, from 32,768 to 65,533. */
    const int32_t slope = 22806 + (part * (7371 + (part * 2591 >> 15)) >> 15);
    const int32_t mantissa = DZW_LOG_BIT + (part * slope >> 15);
    return (int16_t)(((mantissa >> (14 - whole)) + 1) >> 1);
}

int16_t dzw_root_mean(uint64_t squares, uint32_t count, int32_t bits) {
    if (squares == 0) {
        return 0;
    }
    return dzw_exp2(((dzw_wide_log2(squares) - dzw_wide_log2(count)) >> 1) + bits * DZW_LOG_BIT);
}

int16_t dzw_log_level(uint32_t value, uint32_t unit) {
    return (int16_t)((dzw_log2(value + unit) - dzw_log2(unit)) >> 5);
}
