/* The mean and extent of a level, such as a temperature, over a clip. */
#ifndef DZW_CLIP_H
#define DZW_CLIP_H

#include "../dozewood.h"
#include "multimodal_state.h"

/* Each is DZW_NO_VALUE without a reading. */
typedef struct {
    int16_t latest; /* the mean of the last epoch alone */
    int16_t mean;
    int16_t min;
    int16_t max;
    int16_t range;
} dzw_clip_summary;

void dzw_tally_add(dzw_tally *tally, int32_t value);
int16_t dzw_tally_mean(const dzw_tally *tally);

void dzw_clip_add(dzw_clip *clip, int32_t value);

/* Adds `first` less `second`, if both have a value. */
void dzw_clip_add_difference(dzw_clip *clip, int16_t first, int16_t second);

void dzw_clip_end_epoch(dzw_clip *clip, dzw_clip_summary *summary);

#endif
