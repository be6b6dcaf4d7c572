/* The entropy of an epoch's values, in equal bins from their least to their greatest. */
#ifndef DZW_ENTROPY_H
#define DZW_ENTROPY_H

#include "trace.h"

/* In 1/4096 nat. */
typedef struct {
    int16_t of_20_bins;
    int16_t of_200_bins;
} dzw_entropy;

void dzw_find_entropy(const dzw_trace *trace, dzw_entropy *entropy);

#endif
