/* Heart-rate variability over a clip. */
#ifndef DZW_BEATS_H
#define DZW_BEATS_H

#include "../dozewood.h"
#include "multimodal_state.h"

/* model.h gives the units. Each is DZW_NO_VALUE under 8 intervals, and the powers under 100 s. */
typedef struct {
    int16_t mean, min, max, sdnn, rmssd;
    int16_t nn50, pnn50, nn20, pnn20;
    int16_t vlf, lf, hf, lf_hf, power;
} dzw_beats_summary;

void dzw_beats_add(dzw_beats *beats, int32_t interval_ms);
void dzw_beats_end_epoch(dzw_beats *beats, dzw_beats_summary *summary);

#endif
