/* LIDS: locomotor inactivity during sleep, from 0 to 100. Results are in 1/256. */
#ifndef DZW_LIDS_H
#define DZW_LIDS_H

#include "../dozewood.h"
#include "lids_state.h"

void dzw_lids_add(dzw_lids *lids, const int16_t *enmo, uint32_t count);
void dzw_lids_end_second(dzw_lids *lids, uint32_t second);

/* The rest describe the epoch that has just ended. */
int16_t dzw_lids_mean(const dzw_lids *lids);
int16_t dzw_lids_range(const dzw_lids *lids);

/* Writes LIDS at each of the 750 ticks, less its least value and magnified, and returns their mean.
 * LIDS moves little in an epoch: in 1/256, its entropy would only measure the rounding. */
int32_t dzw_lids_trace(const dzw_lids *lids, int16_t *values);

/* Undoes the magnification for a spread of the trace. */
int16_t dzw_lids_spread(const dzw_lids *lids, int16_t magnified);

#endif
