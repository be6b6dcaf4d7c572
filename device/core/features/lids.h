/* LIDS: locomotor inactivity during sleep, from 0 to 100. Results are in 1/256. */
#ifndef DZW_LIDS_H
#define DZW_LIDS_H

#include "../dozewood.h"
#include "lids_state.h"

void dzw_lids_add(dzw_lids *lids, uint32_t second, const int16_t *enmo);

/* The rest describe the epoch that has just ended. */
int16_t dzw_lids_mean(const dzw_lids *lids);
int16_t dzw_lids_range(const dzw_lids *lids);

/* The range of the knots, in 1/65536, and the least of them. */
uint32_t dzw_lids_extent(const dzw_lids *lids, uint32_t *least);

#endif
