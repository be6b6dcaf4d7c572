/* ActiGraph's activity counts, after Neishabouri et al., Scientific Reports 12:11958, 2022. */
#ifndef DZW_ACTIGRAPH_H
#define DZW_ACTIGRAPH_H

#include "../dozewood.h"
#include "actigraph_state.h"

/* The counts, 0 to 1,280, in one axis of the 100 ticks of that second of the epoch. */
int32_t dzw_actigraph_count(dzw_actigraph *counter, const dzw_sample *ticks, uint32_t axis,
                            uint32_t second);

#endif
