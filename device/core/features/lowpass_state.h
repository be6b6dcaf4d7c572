/* An epoch of one axis, and the first value of each of the last epochs. */
#ifndef DZW_LOWPASS_STATE_H
#define DZW_LOWPASS_STATE_H

#include <stdint.h>

#define DZW_LOWPASS_TICKS 750u
#define DZW_DRIFT_EPOCHS 31u

typedef struct {
    int16_t values[DZW_LOWPASS_TICKS];
} dzw_lowpass;

typedef struct {
    uint16_t count;
    int16_t firsts[DZW_DRIFT_EPOCHS]; /* newest first */
} dzw_drift;

#endif
