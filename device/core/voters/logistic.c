/* One table serves the logistic function, tanh and the exponential. */
#include "logistic.h"

#include "../engine/fixed.h"

#define DZW_SURE 32768u

int32_t dzw_logistic(int32_t score) {
    /* For scores of 0 to 12, in steps of 1/8. */
    static const uint16_t table[97] = {
        16384, 17407, 18421, 19420, 20397, 21344, 22255, 23127, 23955, 24737, 25471, 26155, 26790,
        27377, 27917, 28411, 28862, 29272, 29644, 29979, 30282, 30555, 30799, 31018, 31214, 31389,
        31545, 31684, 31807, 31917, 32015, 32102, 32179, 32247, 32307, 32361, 32408, 32450, 32487,
        32520, 32549, 32574, 32597, 32617, 32635, 32650, 32664, 32676, 32687, 32696, 32705, 32712,
        32719, 32725, 32730, 32734, 32738, 32742, 32745, 32747, 32750, 32752, 32754, 32756, 32757,
        32758, 32759, 32760, 32761, 32762, 32763, 32763, 32764, 32764, 32765, 32765, 32766, 32766,
        32766, 32766, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32768, 32768,
        32768, 32768, 32768, 32768, 32768, 32768};
    const uint32_t size = (uint32_t)(score < 0 ? -score : score);
    const uint32_t entry = size >> 7;
    uint32_t upper = DZW_SURE;

    if (entry < 96) {
        upper = table[entry] + ((uint32_t)(table[entry + 1] - table[entry]) * (size & 127u) >> 7);
    }
    return (int32_t)(score < 0 ? DZW_SURE - upper : upper);
}

void dzw_softmax(const int32_t *sums, uint32_t count, uint32_t shift, uint32_t *votes) {
    uint32_t best = 0;
    uint32_t total = 0; /* at most 2^18 */
    uint32_t left_over = 255;

    for (uint32_t i = 1; i < count; i++) {
        if (sums[i] >> shift > sums[best] >> shift) {
            best = i;
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        /* exp(x) = p / (1 - p). Against the best score, p is at most a half. */
        const uint32_t chance = (uint32_t)dzw_logistic((sums[i] >> shift) - (sums[best] >> shift));
        votes[i] = dzw_divide(chance * DZW_SURE, DZW_SURE - chance);
        total += votes[i];
    }
    for (uint32_t i = 0; i < count; i++) {
        votes[i] = dzw_divide(votes[i] * 255, total);
        left_over -= votes[i];
    }
    votes[best] += left_over;
}
