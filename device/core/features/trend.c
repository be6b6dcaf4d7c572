/* Six means, each four times as slow as the one before. */
#include "trend.h"

#include "../engine/fixed.h"

void dzw_trend_add(dzw_trend *trend, int16_t value) {
    if (value == DZW_NO_VALUE) {
        trend->life = (uint8_t)(trend->life - (trend->life != 0));
        return;
    }
    trend->life = DZW_CLIP_EPOCHS;
    trend->count = (int16_t)(trend->count + (trend->count != INT16_MAX));
    for (uint32_t place = 0; place < DZW_TREND_SPANS; place++) {
        /* Until its span has filled, it is the plain mean of all so far. */
        const int32_t span = (int32_t)1 << 2 * place;
        const uint32_t share = (uint32_t)(trend->count < span ? trend->count : span);
        trend->means[place] += dzw_divide_nearest(value * 4096 - trend->means[place], share);
    }
}

static int16_t trend_while_alive(const dzw_trend *trend, int32_t value) {
    return (int16_t)(trend->life == 0 ? DZW_NO_VALUE : value);
}

int16_t dzw_trend_mean(const dzw_trend *trend, uint32_t fast) {
    return trend_while_alive(trend, (trend->means[fast] + 2048) >> 12);
}

int16_t dzw_trend_change(const dzw_trend *trend, uint32_t fast, uint32_t slow) {
    return trend_while_alive(trend, (trend->means[fast] - trend->means[slow] + 2048) >> 12);
}

int16_t dzw_trend_count(const dzw_trend *trend) {
    return trend_while_alive(trend, trend->count);
}
