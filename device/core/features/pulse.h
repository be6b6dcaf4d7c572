/* Heart rate, as a sensor gives it or from beat intervals, in 1/100 beat a minute. */
#ifndef DZW_PULSE_H
#define DZW_PULSE_H

#include "clip.h"

/* It starts the count of beats again, so that a sensor's own rate goes first. */
void dzw_pulse_add_rate(dzw_pulse *pulse, int32_t rate);

/* Beats become a rate every 5 s, as on a watch. */
void dzw_pulse_add_beat(dzw_pulse *pulse, int32_t interval_ms);

/* Ends the epoch's steps: log2(1 + their mean in beats a minute), in 1/1024. */
int16_t dzw_pulse_jitter(dzw_pulse *pulse);

#endif
