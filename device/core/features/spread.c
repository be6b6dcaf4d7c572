/* Range, standard deviation and mean absolute deviation. */
#include "spread.h"

#include "../engine/fixed.h"
#include "root.h"

void dzw_find_extent(const int16_t *values, dzw_extent *extent) {
    int32_t least = values[0];
    int32_t most = values[0];
    for (const int16_t *end = values + DZW_EPOCH_TICKS; values != end; values++) {
        least = *values < least ? *values : least;
        most = *values > most ? *values : most;
    }
    extent->least = (int16_t)least;
    extent->range = (int16_t)(most - least);
}

int16_t dzw_std(const int16_t *values, int32_t mean) {
    const uint32_t divisor = DZW_EPOCH_TICKS - 1;
    uint64_t sum = divisor / 2; /* 750 squares below 2^30 sum below 2^40 */
    for (const int16_t *end = values + DZW_EPOCH_TICKS; values != end; values++) {
        const int32_t deviation = *values - mean;
        sum += (uint32_t)(deviation * deviation);
    }
    /* Long division in two digits, so that no 64-bit helper is needed. */
    const uint32_t upper = (uint32_t)(sum >> 16);
    const uint32_t high = dzw_divide(upper, divisor);
    const uint32_t lower = (upper - high * divisor) << 16 | ((uint32_t)sum & 0xFFFF);
    return (int16_t)dzw_root((high << 16) + dzw_divide(lower, divisor));
}

int16_t dzw_mad(const int16_t *values, int32_t mean) {
    int32_t sum = 0; /* below 2^25 */
    for (const int16_t *end = values + DZW_EPOCH_TICKS; values != end; values++) {
        const int32_t deviation = *values - mean;
        sum += deviation < 0 ? -deviation : deviation;
    }
    return (int16_t)dzw_divide_nearest(sum, DZW_EPOCH_TICKS);
}
