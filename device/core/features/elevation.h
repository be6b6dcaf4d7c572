/* An angle, read off the logarithm of z^2 / (x^2 + y^2), which needs no root and no division. */
#ifndef DZW_ELEVATION_H
#define DZW_ELEVATION_H

#include "logarithm.h"

#define DZW_RIGHT_ANGLE 11520

extern const uint16_t dzw_arctangent_table[129];

/* The angle, up to 45 degrees, whose tangent squared is 2^(-distance / 32768). */
DZW_INLINE int32_t dzw_arctangent(int32_t distance) {
    const uint16_t *entry = &dzw_arctangent_table[distance >> 13];
    return entry[0] - (((entry[0] - entry[1]) * (distance & 0x1FFF) + 4096) >> 13);
}

/* Above the plane of x and y, in 1/128 degree. Each axis has 16 bits. */
DZW_INLINE int32_t dzw_elevation(int32_t x, int32_t y, int32_t z) {
    if (z == 0) {
        return 0;
    }
    const int32_t level = (int32_t)dzw_log2_inline(dzw_square(x, y, 0) | 1);
    const int32_t slope = (int32_t)dzw_log2_inline((uint32_t)(z * z)) - level;
    const int32_t angle =
        slope > 0 ? DZW_RIGHT_ANGLE - dzw_arctangent(slope) : dzw_arctangent(-slope);
    return z < 0 ? -angle : angle;
}

#endif
