/* LIDS is computed at the end of each 5-s block, and runs straight between those knots. */
#include "lids.h"

#include "../engine/fixed.h"

#define DZW_LIDS_FLOOR 82 /* 0.02 g */
#define DZW_LIDS_BLOCK_TICKS 125u

void dzw_lids_add(dzw_lids *lids, const int16_t *enmo, uint32_t count) {
    uint32_t block = lids->block;
    for (const int16_t *end = enmo + count; enmo != end; enmo++) {
        if (*enmo > DZW_LIDS_FLOOR) {
            block += (uint32_t)(*enmo - DZW_LIDS_FLOOR);
        }
    }
    lids->block = block;
}

static uint32_t end_block(dzw_lids *lids) {
    lids->activity_sum += lids->block - lids->activity[lids->oldest_activity];
    lids->activity[lids->oldest_activity] = lids->block;
    lids->block = 0;
    if (++lids->oldest_activity == DZW_LIDS_ACTIVITY_BLOCKS) {
        lids->oldest_activity = 0;
    }

    const uint32_t inactivity =
        (uint32_t)dzw_divide_nearest((int32_t)25600 * DZW_ONE_G, DZW_ONE_G + lids->activity_sum);
    lids->inactivity_sum += inactivity - lids->inactivity[lids->oldest_inactivity];
    lids->inactivity[lids->oldest_inactivity] = (uint16_t)inactivity;
    if (++lids->oldest_inactivity == DZW_LIDS_INACTIVITY_BLOCKS) {
        lids->oldest_inactivity = 0;
    }
    if (lids->blocks < DZW_LIDS_INACTIVITY_BLOCKS) {
        lids->blocks++;
    }
    return dzw_divide(lids->inactivity_sum << 8, lids->blocks);
}

void dzw_lids_end_second(dzw_lids *lids, uint32_t second) {
    const uint32_t knot = ((second + 1) * 52) >> 8; /* equals x / 5 for x below 64 */
    if (knot * 5 != second + 1) {
        return;
    }
    if (knot == 1) {
        lids->knots[0] = lids->blocks == 0 ? (uint32_t)100 << 16 : lids->knots[DZW_LIDS_KNOTS - 1];
    }
    lids->knots[knot] = end_block(lids);
}

int16_t dzw_lids_mean(const dzw_lids *lids) {
    uint32_t sum = 0; /* below 2^27 */
    for (uint32_t i = 1; i < DZW_LIDS_KNOTS; i++) {
        sum += lids->knots[i - 1] + lids->knots[i];
    }
    return (int16_t)dzw_divide_nearest((int32_t)sum, 12 * 256);
}

static uint32_t knot_range(const dzw_lids *lids, uint32_t *least) {
    uint32_t most = 0;
    *least = UINT32_MAX;
    for (uint32_t i = 0; i < DZW_LIDS_KNOTS; i++) {
        *least = lids->knots[i] < *least ? lids->knots[i] : *least;
        most = lids->knots[i] > most ? lids->knots[i] : most;
    }
    return most - *least;
}

int16_t dzw_lids_range(const dzw_lids *lids) {
    uint32_t least;
    return (int16_t)((knot_range(lids, &least) + 128) >> 8);
}

/* The bits that the knots must lose for their range to fit 15. */
static uint32_t trace_shift(const dzw_lids *lids, uint32_t *least) {
    uint32_t shift = 0;
    for (uint32_t excess = knot_range(lids, least) >> 15; excess != 0; excess >>= 1) {
        shift++;
    }
    return shift;
}

int32_t dzw_lids_trace(const dzw_lids *lids, int16_t *values) {
    uint32_t least;
    const uint32_t shift = trace_shift(lids, &least);
    int32_t sum = 0; /* below 2^25 */

    for (uint32_t i = 1; i < DZW_LIDS_KNOTS; i++) {
        const int32_t from = (int32_t)((lids->knots[i - 1] - least) >> shift);
        const int32_t to = (int32_t)((lids->knots[i] - least) >> shift);
        const int32_t step = (to - from) * 524; /* 65536 / 125, rounded down: never past `to` */
        int32_t value = from << 16;
        for (const int16_t *end = values + DZW_LIDS_BLOCK_TICKS; values != end; values++) {
            value += step;
            *values = (int16_t)(value >> 16);
            sum += value >> 16;
        }
    }
    return dzw_divide_nearest(sum, DZW_EPOCH_TICKS);
}

int16_t dzw_lids_spread(const dzw_lids *lids, int16_t magnified) {
    uint32_t least;
    return (int16_t)((((uint32_t)magnified << trace_shift(lids, &least)) + 128) >> 8);
}
