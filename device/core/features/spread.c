/* Standard deviation and mean absolute deviation. */
#include "spread.h"

#include "../engine/fixed.h"
#include "deviations.h"
#include "root.h"

int16_t dzw_std(const dzw_trace *trace, int32_t mean) {
    const uint32_t divisor = DZW_EPOCH_TICKS - 1;
    uint64_t sum = divisor / 2; /* 750 squares below 2^31 sum below 2^41 */
    for (uint32_t second = 0; second < DZW_EPOCH_SECONDS; second++) {
        sum += dzw_sum_of_squares(&trace->seconds[second], mean);
    }
    /* Long division in two digits, so that no 64-bit helper is needed. */
    const uint32_t upper = (uint32_t)(sum >> 16);
    const uint32_t high = dzw_divide(upper, divisor);
    const uint32_t lower = (upper - high * divisor) << 16 | ((uint32_t)sum & 0xFFFF);
    return (int16_t)dzw_root((high << 16) + dzw_divide(lower, divisor));
}

int16_t dzw_mad(const dzw_trace *trace, int32_t mean) {
    int32_t sum = 0; /* below 2^25 */
    for (uint32_t second = 0; second < DZW_EPOCH_SECONDS; second++) {
        sum += dzw_sum_of_distances(&trace->seconds[second], mean);
    }
    return (int16_t)dzw_divide_nearest(sum, DZW_EPOCH_TICKS);
}
