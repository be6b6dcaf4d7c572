/* Movement context: how much of the last minutes held large movements. It needs no sample buffer,
 * and is blind to the sensor's offset and to which way each axis points. */
#ifndef DZW_MOVEMENT_H
#define DZW_MOVEMENT_H

#include "../dozewood.h"
#include "movement_state.h"

/* Takes a second's ticks, and sets `swing` and `turn`. Sizes too small for any feature become 0. */
void dzw_movement_add(dzw_movement *movement, const dzw_sample *ticks);

/* A second counts in full at `from + span`, and in part from `from`. `span` is at most 2,048, so
 * an epoch's sum is below 2^16. */
void dzw_movement_count(uint16_t *sum, uint32_t size, uint32_t from, uint32_t span);

/* log2(1 + the seconds counted), in 1/2^24 and below 2^27. Clears the sum. */
int32_t dzw_movement_level(uint16_t *sum, uint32_t span);

/* Moves `average` 1/2^shift of the way to `level`, or further while there is less history than
 * that. Returns its root, in 1/4096. */
int16_t dzw_movement_average(const dzw_movement *movement, int32_t *average, int32_t level,
                             uint32_t shift);

/* The length of the run of still epochs that this one ends; it stops at 32,767. */
int16_t dzw_movement_still(const dzw_movement *movement, int16_t before);

void dzw_movement_end_epoch(dzw_movement *movement);

#endif
