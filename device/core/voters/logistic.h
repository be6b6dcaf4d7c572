/* From scores to probabilities. A score is a natural logarithm of odds, in 1/1024. */
#ifndef DZW_LOGISTIC_H
#define DZW_LOGISTIC_H

#include <stdint.h>

/* 1 / (1 + exp(-score)), in 1/32768, within 0.0003. `score` is above -2^31. */
int32_t dzw_logistic(int32_t score);

/* Shares out 255 among 2 to 8 outcomes, whose scores are `sums[i] >> shift`; `shift` is 2 or more.
 * What rounding down leaves over goes to the best score, the first on a tie. */
void dzw_softmax(const int32_t *sums, uint32_t count, uint32_t shift, uint32_t *votes);

#endif
