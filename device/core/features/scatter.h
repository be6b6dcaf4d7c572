/* How values scatter about their mean, as precisely for small values as for large. */
#ifndef DZW_SCATTER_H
#define DZW_SCATTER_H

#include <stdint.h>

typedef struct {
    const int16_t *values;
    uint32_t count;
    int32_t sum;
    uint32_t bits;   /* that `count` times the greatest distance from the mean needs */
    uint32_t length; /* of the distances, once stretched so that the greatest is 2^10 to 2^11 */
} dzw_scatter;

typedef struct {
    int16_t skewness; /* in 1/1024; within 27.4 */
    int16_t kurtosis; /* in 1/32; at most 750 */
} dzw_shape;

/* 1 to 750 values, whose range times their count is below 2^24. */
void dzw_find_scatter(dzw_scatter *scatter, const int16_t *values, uint32_t count);

/* The sample standard deviation times 2^doublings, up to 32,767. `doublings` is 0 to 4, or
 * down to -11 for 750 values that differ. It is 0 for one value.
 */
int16_t dzw_scatter_deviation(const dzw_scatter *scatter, int32_t doublings);

/* Of 750 values. Both are 0 for a constant. */
void dzw_scatter_shape(const dzw_scatter *scatter, dzw_shape *shape);

#endif
