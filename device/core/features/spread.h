/* How far an epoch's 750 values lie from their mean. */
#ifndef DZW_SPREAD_H
#define DZW_SPREAD_H

#include "trace.h"

/* The standard deviation of a sample: the divisor is 749. */
int16_t dzw_std(const dzw_trace *trace, int32_t mean);

/* The mean distance from the mean. */
int16_t dzw_mad(const dzw_trace *trace, int32_t mean);

#endif
