/* The clock's features. */
#include "circadian.h"

#include "sine.h"

#define DZW_CLOCK_HOUR_S 3600u
#define DZW_CLOCK_DAY_S 86400u
#define DZW_RAMP_S (15 * DZW_CLOCK_HOUR_S)

static uint32_t seconds_since_hour(uint32_t week_s, uint32_t hour) {
    const uint32_t seconds = week_s + (24 - hour) * DZW_CLOCK_HOUR_S;
    return seconds - dzw_divide(seconds, DZW_CLOCK_DAY_S) * DZW_CLOCK_DAY_S;
}

int16_t dzw_weekday(uint32_t week_s) {
    const uint32_t noons = dzw_divide(week_s + 12 * DZW_CLOCK_HOUR_S, DZW_CLOCK_DAY_S);
    return (int16_t)(noons == 0 ? 7 : noons);
}

int16_t dzw_weekend(uint32_t week_s) {
    const int16_t day = dzw_weekday(week_s);
    return day == 5 || day == 6;
}

int16_t dzw_clock_ramp(uint32_t week_s) {
    const uint32_t seconds = seconds_since_hour(week_s, 19);
    return (int16_t)(seconds > DZW_RAMP_S
                         ? 0
                         : dzw_divide_nearest((int32_t)seconds * 16384, DZW_RAMP_S));
}

int16_t dzw_clock_cosine(uint32_t week_s) {
    const uint32_t phase =
        dzw_divide(seconds_since_hour(week_s, 21) * 512, 675); /* in 1/65536 day */
    const int32_t between = (int32_t)(phase & 127u);
    const int32_t wave =
        dzw_cosine(phase >> 7) * (128 - between) + dzw_cosine((phase >> 7) + 1) * between;
    return (int16_t)((wave + 128) >> 8);
}
