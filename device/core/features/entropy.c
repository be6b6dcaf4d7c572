/* One histogram serves both entropies: ten fine bins make a coarse one. */
#include "entropy.h"

#include "../engine/fixed.h"
#include "logarithm.h"

#define DZW_BINS 200u

/* count * log2(count), in 1/32768. Over an epoch's bins these sum below 2^28. */
static uint32_t weight(uint32_t count) {
    return count < 2 ? 0 : count * dzw_log2(count);
}

static int16_t nats(uint32_t weights) {
    /* 8,656 is 750 * 32768 / (4096 * ln 2). */
    return (int16_t)dzw_divide_nearest((int32_t)(weight(DZW_EPOCH_TICKS) - weights), 8656);
}

void dzw_find_entropy(const int16_t *values, const dzw_extent *extent, dzw_entropy *entropy) {
    const int32_t least = extent->least;
    const uint32_t range = extent->range == 0 ? 1 : (uint32_t)extent->range;
    /* Rounded up, so that a value on an edge falls in the upper bin. Products are below 2^32. */
    const uint32_t bins_a_step = dzw_divide(((uint32_t)DZW_BINS << 24) + range - 1, range);
    uint16_t counts[DZW_BINS + 1];

    dzw_clear(counts, sizeof counts);
    for (const int16_t *end = values + DZW_EPOCH_TICKS; values != end; values++) {
        counts[((uint32_t)(*values - least) * bins_a_step) >> 24]++;
    }
    /* The last bin includes its upper edge. */
    counts[DZW_BINS - 1] = (uint16_t)(counts[DZW_BINS - 1] + counts[DZW_BINS]);

    uint32_t coarse = 0;
    uint32_t fine = 0;
    for (uint32_t first = 0; first < DZW_BINS; first += 10) {
        uint32_t together = 0;
        for (uint32_t bin = first; bin < first + 10; bin++) {
            fine += weight(counts[bin]);
            together += counts[bin];
        }
        coarse += weight(together);
    }
    entropy->of_20_bins = nats(coarse);
    entropy->of_200_bins = nats(fine);
}
