/* An epoch of one signal, in a byte a tick. Each second has a scale of its own, so a quiet second
 * is exact, and in a lively one a value is off by under 1/255 of that second's range. */
#ifndef DZW_TRACE_STATE_H
#define DZW_TRACE_STATE_H

#include <stdint.h>

/* A tick's value is least + (steps << shift). */
typedef struct {
    uint8_t steps[DZW_SECOND_TICKS];
    uint8_t shift; /* at most 8 */
    int16_t least;
} dzw_trace_second;

typedef struct {
    int16_t least; /* these two are exact, and under 2^15 apart */
    int16_t most;
    dzw_trace_second seconds[DZW_EPOCH_SECONDS];
} dzw_trace;

#endif
