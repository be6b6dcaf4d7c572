/* Gathers rates into a clip, and tallies the steps between them. */
#include "pulse.h"

#include "../engine/fixed.h"
#include "scales.h"

#define DZW_PULSE_MS 5000u

void dzw_pulse_add_rate(dzw_pulse *pulse, int32_t rate) {
    dzw_clip_add(&pulse->rates, rate);
    if (pulse->last != 0) {
        dzw_tally_add(&pulse->steps, rate < pulse->last ? pulse->last - rate : rate - pulse->last);
    }
    pulse->last = (int16_t)rate;
    pulse->beats = 0;
    pulse->beats_ms = 0;
}

void dzw_pulse_add_beat(dzw_pulse *pulse, int32_t interval_ms) {
    pulse->beats++; /* up to 20 */
    pulse->beats_ms = (uint16_t)(pulse->beats_ms + interval_ms);
    if (pulse->beats_ms >= DZW_PULSE_MS) {
        dzw_pulse_add_rate(pulse, dzw_divide_nearest(6000000 * pulse->beats, pulse->beats_ms));
    }
}

int16_t dzw_pulse_jitter(dzw_pulse *pulse) {
    const int16_t mean = dzw_tally_mean(&pulse->steps);
    dzw_clear(&pulse->steps, sizeof pulse->steps);
    return (int16_t)(mean == DZW_NO_VALUE ? mean : dzw_log_level((uint32_t)mean, 100));
}
