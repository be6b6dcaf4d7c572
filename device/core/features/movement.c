/* Each second has a swing and a turn. Large ones are counted, and the counts fade away. */
#include "movement.h"

#include "logarithm.h"
#include "root.h"

/* Up to these, a second is still. Noise of 8 mg stays below them, on an 8-bit sensor too. */
#define DZW_STILL_SWING 307u /* 150 mg */
#define DZW_STILL_TURN 64u   /* 40 mg */

/* Returns the range of one axis over a second, and writes its sum. */
DZW_APART uint32_t sweep(const dzw_sample *ticks, uint32_t axis, int32_t *total) {
    int32_t least = ticks->axis[axis];
    int32_t most = least;
    int32_t sum = least;
    DZW_UNROLLED
    for (uint32_t i = 1; i < DZW_SECOND_TICKS; i++) {
        const int32_t value = ticks[i].axis[axis];
        sum += value;
        least = value < least ? value : least;
        most = value > most ? value : most;
    }
    *total = sum;
    return (uint32_t)(most - least);
}

static uint16_t length_beyond(uint32_t square, uint32_t still) {
    return square > still * still ? (uint16_t)dzw_root(square) : 0;
}

void dzw_movement_add(dzw_movement *movement, const dzw_sample *ticks) {
    uint32_t swing = 0; /* both sum three squares below 2^30 */
    uint32_t turn = 0;
    for (uint32_t axis = 0; axis < 3; axis++) {
        const int32_t last_sum = movement->last_sums[axis];
        const uint32_t range = sweep(ticks, axis, &movement->last_sums[axis]) >> 1;
        const int32_t change = movement->last_sums[axis] - last_sum;
        const uint32_t distance = (uint32_t)(change < 0 ? -change : change) >> 6;
        swing += range * range;
        turn += distance * distance;
    }
    movement->swing = length_beyond(swing, DZW_STILL_SWING);
    movement->turn = length_beyond(movement->has_second ? turn : 0, DZW_STILL_TURN);
    if (movement->swing | movement->turn) {
        movement->stirred = true;
    }
    movement->has_second = true;
}

void dzw_movement_count(uint16_t *sum, uint32_t size, uint32_t from, uint32_t span) {
    if (size > from) {
        *sum = (uint16_t)(*sum + (size - from < span ? size - from : span));
    }
}

int32_t dzw_movement_level(uint16_t *sum, uint32_t span) {
    const uint32_t level = dzw_log2(span + *sum) - dzw_log2(span);
    *sum = 0;
    return (int32_t)(level << 9);
}

int16_t dzw_movement_average(const dzw_movement *movement, int32_t *average, int32_t level,
                             uint32_t shift) {
    while ((movement->epochs + 1u) >> shift == 0) {
        shift--;
    }
    *average += (level - *average) >> shift;
    return (int16_t)dzw_root((uint32_t)*average);
}

int16_t dzw_movement_still(const dzw_movement *movement, int16_t before) {
    if (movement->stirred) {
        return 0;
    }
    return before == INT16_MAX ? before : (int16_t)(before + 1);
}

void dzw_movement_end_epoch(dzw_movement *movement) {
    movement->stirred = false;
    if (movement->epochs != UINT8_MAX) {
        movement->epochs++;
    }
}
