/* One histogram serves both entropies: ten fine bins make a coarse one. */
#include "entropy.h"

#include "../engine/fixed.h"
#include "logarithm.h"

#define DZW_BINS 200u

/* count * log2(count), in 1/32768. Over an epoch's bins these sum below 2^28. */
DZW_INLINE uint32_t weight(uint32_t count) {
    static const uint32_t of_few[32] = {
        0,       0,       65536,   155808,  262144,  380425,  508224,  643937,
        786432,  934848,  1088530, 1246949, 1409664, 1576328, 1746626, 1920315,
        2097152, 2276946, 2459520, 2644724, 2832420, 3022467, 3214794, 3409244,
        3605760, 3804250, 4004624, 4206816, 4410756, 4616394, 4823670, 5032509};
    return count < 32 ? of_few[count] : count * dzw_log2(count);
}

static int16_t nats(uint32_t weights) {
    /* 8,656 is 750 * 32768 / (4096 * ln 2). */
    return (int16_t)dzw_divide_nearest((int32_t)(weight(DZW_EPOCH_TICKS) - weights), 8656);
}

/* `bins_a_unit` is in 1/2^24. A rounded value lies under a bin past the greatest, so products are
 * below 201 * 2^24. */
DZW_APART void count_second(const dzw_trace_second *second, int32_t least, uint32_t bins_a_unit,
                            uint16_t *counts) {
    const uint32_t first = (uint32_t)(second->least - least) * bins_a_unit;
    const uint32_t bins_a_step = bins_a_unit << second->shift;
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        counts[(first + second->steps[i] * bins_a_step) >> 24]++;
    }
}

void dzw_find_entropy(const dzw_trace *trace, dzw_entropy *entropy) {
    const uint32_t range = trace->most == trace->least ? 1 : (uint32_t)(trace->most - trace->least);
    /* Rounded up, so that a value on an edge falls in the upper bin. */
    const uint32_t bins_a_unit = dzw_divide(((uint32_t)DZW_BINS << 24) + range - 1, range);
    uint16_t counts[DZW_BINS + 1];

    DZW_UNROLLED
    for (uint32_t bin = 0; bin <= DZW_BINS; bin++) {
        ((volatile uint16_t *)counts)[bin] = 0; /* volatile, or this may become a call to memset */
    }
    for (uint32_t second = 0; second < DZW_EPOCH_SECONDS; second++) {
        count_second(&trace->seconds[second], trace->least, bins_a_unit, counts);
    }
    /* The last bin includes its upper edge. */
    counts[DZW_BINS - 1] = (uint16_t)(counts[DZW_BINS - 1] + counts[DZW_BINS]);

    uint32_t coarse = 0;
    uint32_t fine = 0;
    for (uint32_t first = 0; first < DZW_BINS; first += 10) {
        uint32_t together = 0;
        DZW_UNROLLED
        for (uint32_t i = 0; i < 10; i++) {
            fine += weight(counts[first + i]);
            together += counts[first + i];
        }
        coarse += weight(together);
    }
    entropy->of_20_bins = nats(coarse);
    entropy->of_200_bins = nats(fine);
}
