/* LIDS at every tick of the epoch that has just ended. */
#ifndef DZW_LIDS_TRACE_H
#define DZW_LIDS_TRACE_H

#include "lids.h"
#include "trace.h"

/* Writes LIDS less its least value, magnified, and returns the mean of that. LIDS moves little in
 * an epoch: in 1/256, its entropy would only measure the rounding. */
int32_t dzw_lids_trace(const dzw_lids *lids, dzw_trace *trace);

/* Undoes the magnification for a spread of the trace. */
int16_t dzw_lids_spread(const dzw_lids *lids, int16_t magnified);

#endif
