/* Each outcome's share of the vote is averaged over the last epochs. The label follows the
 * likeliest outcome from decision to decision, the first on a tie. */
#include "decide.h"

#include "fixed.h"
#include "generated.h"

static uint8_t nearest_byte(uint32_t dividend, uint32_t divisor) {
    return (uint8_t)dzw_divide(dividend + divisor / 2, divisor);
}

void dzw_decide(dzw_smoother *smoother, dzw_epoch *epoch) {
    uint8_t *const shares = smoother->shares[smoother->oldest];
    uint8_t probability[DZW_VOTE_COUNT];
    uint32_t leader = DZW_NONE;        /* the likeliest outcome so far on the likeliest path */
    uint32_t leader_parent = DZW_NONE; /* its rivals have the same parent */

    smoother->oldest =
        (uint8_t)(smoother->oldest + 1 == DZW_SMOOTHING_EPOCHS ? 0 : smoother->oldest + 1);
    if (smoother->count < DZW_SMOOTHING_EPOCHS) {
        smoother->count++;
    }
    for (uint32_t i = 0; i < DZW_VOTE_COUNT; i++) {
        const dzw_model_outcome *outcome = &dzw_model_outcomes()[i];
        const uint8_t share = nearest_byte(epoch->votes[i], outcome->trees);
        smoother->sums[i] = (uint16_t)(smoother->sums[i] - shares[i] + share);
        shares[i] = share;

        probability[i] = nearest_byte(smoother->sums[i], smoother->count);
        if (outcome->parent != DZW_NONE) {
            probability[i] =
                nearest_byte((uint32_t)probability[i] * probability[outcome->parent], 255);
        }
        if (outcome->label != DZW_NONE) {
            epoch->probability[outcome->label] = probability[i];
        }

        if (outcome->parent == leader ||
            (outcome->parent == leader_parent && smoother->sums[i] > smoother->sums[leader])) {
            leader = i;
            leader_parent = outcome->parent;
            epoch->label = outcome->label;
        }
    }

#ifdef DZW_STILL_FEATURE
    if (epoch->features[DZW_STILL_FEATURE] > 0) {
        epoch->flags |= DZW_FLAG_STILL;
    }
    if (epoch->features[DZW_STILL_FEATURE] >= DZW_NONWEAR_EPOCHS) {
        epoch->label = DZW_LABEL_NONWEAR;
    }
#endif
}
