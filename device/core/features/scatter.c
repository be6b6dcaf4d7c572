/* Distances are taken from the sum, not from a rounded mean, so they are exact. */
#include "scatter.h"

#include "magnitude.h"
#include "root.h"

#define DZW_SHAPE_VALUES 750u
#define DZW_ROOT_OF_750 918925966u /* in 1/2^25 */

DZW_INLINE int32_t distance_from_sum(const dzw_scatter *scatter, uint32_t i) {
    return scatter->values[i] * (int32_t)scatter->count - scatter->sum;
}

/* Within 2^11, so that 750 squares add up to under 2^32. */
DZW_INLINE int32_t stretched_distance(const dzw_scatter *scatter, uint32_t i) {
    return (distance_from_sum(scatter, i) * (1 << (30 - scatter->bits)) + (1 << 18)) >> 19;
}

void dzw_find_scatter(dzw_scatter *scatter, const int16_t *values, uint32_t count) {
    int32_t sum = 0;
    uint32_t used_bits = 0, squares = 0;

    for (uint32_t i = 0; i < count; i++) {
        sum += values[i];
    }
    scatter->values = values;
    scatter->count = count;
    scatter->sum = sum;
    for (uint32_t i = 0; i < count; i++) {
        used_bits |= dzw_magnitude(distance_from_sum(scatter, i));
    }
    scatter->bits = dzw_bit_length(used_bits);
    for (uint32_t i = 0; i < count; i++) {
        const int32_t distance = stretched_distance(scatter, i);
        squares += (uint32_t)(distance * distance);
    }
    scatter->length = dzw_root(squares);
}

int16_t dzw_scatter_deviation(const dzw_scatter *scatter, int32_t doublings) {
    if (scatter->length == 0) {
        return 0;
    }
    /* The distances' deviation in 1/16, below 2^16. Then the values', in 1/2^(30 - bits). */
    const uint32_t coarse = dzw_divide(scatter->length << 15, dzw_root((scatter->count - 1) << 22));
    const uint32_t fine = dzw_divide(coarse << 15, scatter->count);
    const int32_t shift = 29 - (int32_t)scatter->bits - doublings; /* 1 to 31 */
    const uint32_t deviation = ((fine >> shift) + 1) >> 1;
    return (int16_t)(deviation > INT16_MAX ? INT16_MAX : deviation);
}

void dzw_scatter_shape(const dzw_scatter *scatter, dzw_shape *shape) {
    const uint32_t length = scatter->length == 0 ? 1 : scatter->length;
    const int32_t inverse = (int32_t)dzw_divide(DZW_ROOT_OF_750, length);
    int32_t cubes = 0;    /* in 1/2^16; within 750^1.5 */
    uint32_t fourths = 0; /* in 1/2^12; at most 750^2 */

    for (uint32_t i = 0; i < DZW_SHAPE_VALUES; i++) {
        const int32_t score =
            (stretched_distance(scatter, i) * inverse + (1 << 14)) >> 15; /* in 1/1024 */
        const int32_t square = (score * score + (1 << 13)) >> 14;
        cubes += square * score;
        fourths += (uint32_t)square * (uint32_t)square;
    }
    shape->skewness = (int16_t)dzw_divide_nearest(cubes, DZW_SHAPE_VALUES * 64);
    shape->kurtosis = (int16_t)dzw_divide(fourths + DZW_SHAPE_VALUES * 64, DZW_SHAPE_VALUES * 128);
}
