/* How far a second's values lie from a mean, which is under 2^15 + 128 from each of them. */
#ifndef DZW_DEVIATIONS_H
#define DZW_DEVIATIONS_H

#include "trace.h"

/* Below 2^36. */
uint64_t dzw_sum_of_squares(const dzw_trace_second *second, int32_t mean);

/* Below 2^20. */
int32_t dzw_sum_of_distances(const dzw_trace_second *second, int32_t mean);

#endif
