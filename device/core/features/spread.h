/* How far an epoch's 750 values lie apart. They span less than 2^15. */
#ifndef DZW_SPREAD_H
#define DZW_SPREAD_H

#include "../dozewood.h"

typedef struct {
    int16_t least;
    int16_t range;
} dzw_extent;

void dzw_find_extent(const int16_t *values, dzw_extent *extent);

/* The standard deviation of a sample: the divisor is 749. */
int16_t dzw_std(const int16_t *values, int32_t mean);

/* The mean distance from the mean. */
int16_t dzw_mad(const int16_t *values, int32_t mean);

#endif
