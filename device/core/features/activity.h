/* A device's own activity counts. */
#ifndef DZW_ACTIVITY_H
#define DZW_ACTIVITY_H

#include "../dozewood.h"
#include "multimodal_state.h"

void dzw_activity_add(dzw_activity *activity, int32_t counts);

/* Ends the epoch: log2(1 + its counts) in 1/1024, or DZW_NO_VALUE. */
int16_t dzw_activity_level(dzw_activity *activity);

#endif
