/* Each second has a swing and a turn. Large ones are counted, and the counts fade away. */
#include "movement.h"

#include "logarithm.h"
#include "root.h"

/* Up to these, a second is still. Noise of 8 mg stays below them, on an 8-bit sensor too. */
#define DZW_STILL_SWING 307u /* 150 mg */
#define DZW_STILL_TURN 64u   /* 40 mg */

void dzw_movement_add(dzw_movement *movement, const dzw_sample *ticks, uint32_t count) {
    for (uint32_t i = 0; i < 3; i++) {
        dzw_movement_axis *const axis = &movement->axis[i];
        int32_t sum = axis->sum;
        int32_t least = movement->in_second ? axis->least : ticks->axis[i];
        int32_t most = movement->in_second ? axis->most : least;
        for (const dzw_sample *tick = ticks; tick != ticks + count; tick++) {
            const int32_t value = tick->axis[i];
            sum += value;
            least = value < least ? value : least;
            most = value > most ? value : most;
        }
        axis->sum = sum;
        axis->least = (int16_t)least;
        axis->most = (int16_t)most;
    }
    movement->in_second = true;
}

static uint16_t length_beyond(uint32_t square, uint32_t still) {
    return square > still * still ? (uint16_t)dzw_root(square) : 0;
}

void dzw_movement_end_second(dzw_movement *movement) {
    uint32_t swing = 0; /* both sum three squares below 2^30 */
    uint32_t turn = 0;
    for (dzw_movement_axis *axis = movement->axis; axis != movement->axis + 3; axis++) {
        const uint32_t range = (uint32_t)(axis->most - axis->least) >> 1;
        const int32_t change = axis->sum - axis->last_sum;
        const uint32_t distance = (uint32_t)(change < 0 ? -change : change) >> 6;
        swing += range * range;
        turn += distance * distance;
        axis->last_sum = axis->sum;
        axis->sum = 0;
    }
    movement->swing = length_beyond(swing, DZW_STILL_SWING);
    movement->turn = length_beyond(movement->has_second ? turn : 0, DZW_STILL_TURN);
    if (movement->swing | movement->turn) {
        movement->stirred = true;
    }
    movement->in_second = false;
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
