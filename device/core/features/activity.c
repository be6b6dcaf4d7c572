/* Sums an epoch's counts, and gives their logarithm. */
#include "activity.h"

#include "scales.h"

void dzw_activity_add(dzw_activity *activity, int32_t counts) {
    activity->sum += (uint32_t)counts;
    activity->heard = true;
}

int16_t dzw_activity_level(dzw_activity *activity) {
    const int16_t level =
        (int16_t)(activity->heard ? dzw_log_level(activity->sum, 1) : DZW_NO_VALUE);
    activity->sum = 0;
    activity->heard = false;
    return level;
}
