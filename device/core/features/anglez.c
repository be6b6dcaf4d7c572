/* The angle is read off the logarithm of z^2 / (x^2 + y^2), which needs no root and no division. */
#include "anglez.h"

#include "logarithm.h"

#define DZW_RIGHT_ANGLE 11520

/* 128 * atan(2^(-i / 8)) in degrees */
static const uint16_t arctangent_table[129] = {
    5760, 5443, 5128, 4817, 4514, 4219, 3934, 3661, 3400, 3153, 2919, 2699, 2492, 2299, 2119,
    1952, 1797, 1653, 1520, 1397, 1283, 1179, 1082, 994,  912,  837,  768,  705,  647,  593,
    544,  499,  458,  420,  385,  353,  324,  297,  272,  250,  229,  210,  193,  177,  162,
    149,  136,  125,  115,  105,  96,   88,   81,   74,   68,   62,   57,   53,   48,   44,
    41,   37,   34,   31,   29,   26,   24,   22,   20,   19,   17,   16,   14,   13,   12,
    11,   10,   9,    9,    8,    7,    7,    6,    6,    5,    5,    4,    4,    4,    3,
    3,    3,    3,    2,    2,    2,    2,    2,    2,    1,    1,    1,    1,    1,    1,
    1,    1,    1,    1,    1,    1,    0,    0,    0,    0,    0,    0,    0,    0,    0,
    0,    0,    0,    0,    0,    0,    0,    0,    0};

/* The angle, up to 45 degrees, whose tangent squared is 2^(-distance / 32768). */
DZW_INLINE int32_t arctangent(int32_t distance) {
    const uint16_t *entry = &arctangent_table[distance >> 13];
    return entry[0] - (((entry[0] - entry[1]) * (distance & 0x1FFF) + 4096) >> 13);
}

DZW_INLINE int32_t elevation(int32_t x, int32_t y, int32_t z) {
    if (z == 0) {
        return 0;
    }
    const int32_t level = (int32_t)dzw_log2_inline(dzw_square(x, y, 0) | 1);
    const int32_t slope = (int32_t)dzw_log2_inline((uint32_t)(z * z)) - level;
    const int32_t angle = slope > 0 ? DZW_RIGHT_ANGLE - arctangent(slope) : arctangent(-slope);
    return z < 0 ? -angle : angle;
}

int32_t dzw_anglez(const dzw_sample *ticks, int16_t *values) {
    int32_t sum = 0;
    for (const int16_t *end = values + DZW_SECOND_TICKS; values != end; ticks++) {
        const int32_t angle = elevation(ticks->axis[0], ticks->axis[1], ticks->axis[2]);
        *values++ = (int16_t)angle;
        sum += angle;
    }
    return sum;
}
