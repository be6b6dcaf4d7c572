/* What the signals on two-minute clips keep. A ring has a part for each of the clip's epochs. */
#ifndef DZW_MULTIMODAL_STATE_H
#define DZW_MULTIMODAL_STATE_H

#include <stdbool.h>
#include <stdint.h>

#define DZW_CLIP_EPOCHS 4u
#define DZW_CLIP_INTERVALS 512u /* 128 in each epoch */
#define DZW_SHAKING_BINS 52u
#define DZW_TREND_SPANS 6u

/* Up to 1,000 values, each within 25,000 of 0. */
typedef struct {
    int32_t sum;
    int16_t least;
    int16_t most;
    uint16_t count;
} dzw_tally;

typedef struct {
    dzw_tally ring[DZW_CLIP_EPOCHS];
    uint8_t open;
} dzw_clip;

typedef struct {
    int32_t means[DZW_TREND_SPANS]; /* over 1, 4, 16 ... epochs, in 1/4096 of the values' unit */
    int16_t count;                  /* of values; stops at 32,767 */
    uint8_t life;                   /* epochs until the last value leaves the clip */
} dzw_trend;

typedef struct {
    dzw_clip rates;
    dzw_tally steps; /* from one rate to the next, in this epoch */
    int16_t last;    /* 0 before the first */
    uint16_t beats_ms;
    uint8_t beats; /* since the last rate */
} dzw_pulse;

typedef struct {
    uint32_t sum; /* below 2^23 */
    bool heard;
} dzw_activity;

typedef struct {
    uint16_t count;
    uint8_t counts[DZW_CLIP_EPOCHS];        /* of each epoch, oldest first */
    uint16_t intervals[DZW_CLIP_INTERVALS]; /* ms, oldest first */
} dzw_beats;

/* One axis in one epoch, in 1/4096 g up to 2 g. A clip's sum of fourth powers is below 2^64. */
typedef struct {
    uint64_t squares;
    uint64_t fourths;
    int64_t products; /* with the next axis */
    int32_t sum;
    int16_t least;
    int16_t most;
    uint16_t bins[DZW_SHAKING_BINS]; /* two an octave, on each side of 0 */
} dzw_shaking_part;

typedef struct {
    int32_t filters[3]; /* in 1/65536 g, before the gain; within 2^20 and a little */
    int16_t last[3];
    uint8_t open;
    uint8_t closed; /* parts of the ring that are whole */
    dzw_shaking_part ring[DZW_CLIP_EPOCHS][3];
} dzw_shaking;

#endif
