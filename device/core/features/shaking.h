/* Statistics of acceleration above 1 Hz, over a clip. */
#ifndef DZW_SHAKING_H
#define DZW_SHAKING_H

#include "../dozewood.h"
#include "multimodal_state.h"

/* Of one axis. model.h gives the units. */
typedef struct {
    int16_t mean, min, max, range, iqr, std, kurtosis;
    int16_t pearson; /* with the next axis */
} dzw_shaking_summary;

void dzw_shaking_add_second(dzw_shaking *shaking, const dzw_sample *ticks, uint32_t second);
void dzw_shaking_end_epoch(dzw_shaking *shaking, dzw_shaking_summary summaries[3]);

#endif
