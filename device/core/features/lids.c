/* LIDS is computed at the end of each 5-s block, and runs straight between those knots. */
#include "lids.h"

#include "../engine/fixed.h"

#define DZW_LIDS_FLOOR 82 /* 0.02 g */
#define DZW_LIDS_COARSE 0x8000u

/* A block below 8 g is kept exactly. A larger one, which leaves LIDS near 0 whatever its last bits,
 * is kept in steps of 128 and marked DZW_LIDS_COARSE. */
static uint16_t pack_block(uint32_t block) {
    return (uint16_t)(block < DZW_LIDS_COARSE ? block : DZW_LIDS_COARSE | (block + 64) >> 7);
}

static uint32_t unpack_block(uint32_t packed) {
    return packed < DZW_LIDS_COARSE ? packed : (packed - DZW_LIDS_COARSE) << 7;
}

static uint32_t end_block(dzw_lids *lids) {
    uint16_t *const slot = &lids->activity[lids->oldest_activity];
    lids->activity_sum -= unpack_block(*slot);
    *slot = pack_block(lids->block);
    lids->activity_sum += unpack_block(*slot);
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

void dzw_lids_add(dzw_lids *lids, uint32_t second, const int16_t *enmo) {
    uint32_t block = lids->block;
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        const int32_t excess = (uint16_t)enmo[i] - DZW_LIDS_FLOOR;
        block += (uint32_t)(excess < 0 ? 0 : excess);
    }
    lids->block = block;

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

uint32_t dzw_lids_extent(const dzw_lids *lids, uint32_t *least) {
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
    return (int16_t)((dzw_lids_extent(lids, &least) + 128) >> 8);
}
