/* Two epochs make a minute. */
#include "minute.h"

#include "../engine/fixed.h"

#define DZW_MINUTE_TICKS 6000u
#define DZW_UNHEARD (-(1 << 25)) /* makes any minute's count negative */

void dzw_minute_add(dzw_minute *minute, int32_t value) {
    minute->open += value;
    minute->heard = true;
}

void dzw_minute_add_ticks(dzw_minute *minute, const dzw_sample *ticks, uint32_t axis) {
    int32_t sum = 0;
    for (uint32_t i = 0; i < DZW_MINUTE_TICKS / 60; i++) {
        sum += ticks[i].axis[axis];
    }
    minute->open += sum;
}

static int32_t last_whole_minute(dzw_minute *minute) {
    if (minute->epochs == 1) {
        minute->closed = minute->open;
        minute->open = 0;
    } else if (minute->epochs == 0) {
        minute->closed = 2 * minute->open;
    }
    minute->epochs = minute->epochs == 1 ? 2 : 1;
    return minute->closed;
}

int16_t dzw_minute_mean(dzw_minute *minute) {
    const int32_t mean = dzw_divide_nearest(last_whole_minute(minute), DZW_MINUTE_TICKS);
    return (int16_t)(mean < -INT16_MAX ? -INT16_MAX : mean);
}

int16_t dzw_minute_count(dzw_minute *minute) {
    if (!minute->heard) {
        minute->open += DZW_UNHEARD;
    }
    minute->heard = false;
    const int32_t count = last_whole_minute(minute);
    if (count < 0) {
        return DZW_NO_VALUE;
    }
    return (int16_t)(count > INT16_MAX ? INT16_MAX : count);
}
