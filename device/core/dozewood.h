/* dozewood's engine: accelerometer samples in, one sleep label out for every 30 seconds.
 *
 *     dzw_start(&engine, &sensor, now_ms);
 *     for (;;) {
 *         dzw_push(&engine, samples, count, now_ms);
 *         while (dzw_take(&engine, &epoch)) { ... }
 *     }
 *
 * C99 with no heap, float, recursion, libc or writable global. You own all the state. Calls on one
 * engine must not overlap; separate engines are independent.
 */
#ifndef DOZEWOOD_H
#define DOZEWOOD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model.h"

#if DZW_GENERATOR_VERSION != 1
#error "The model's code and the engine come from different versions. Run dozewood build again."
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define DZW_EPOCH_MS 30000u
#define DZW_MIN_RATE_MILLIHZ 10000u
#define DZW_MAX_RATE_MILLIHZ 3200000u
#define DZW_MAX_PUSH 4096u /* samples in one dzw_push */

/* The gain for a sensor that reads `counts_per_g` (1,025 or more) at 1 g. Shift the readings of a
 * coarser sensor to the left. */
#define DZW_GAIN(counts_per_g) ((uint16_t)((0x4000000ul + (counts_per_g) / 2) / (counts_per_g)))

/* A label below DZW_CLASS_COUNT is one of the model's classes. These two are the others. */
#define DZW_LABEL_NONWEAR 14u
#define DZW_LABEL_GAP 15u /* under 70% of the epoch had data; probabilities to features are 0 */

#define DZW_FLAG_CLIPPED 0x1u  /* a sample reached the sensor's range, or 8 g */
#define DZW_FLAG_PARTIAL 0x2u  /* some data was missing; the last sample was held in its place */
#define DZW_FLAG_WARMUP 0x4u   /* the model had less history than it can use */
#define DZW_FLAG_EDGE 0x8u     /* a gap or the end of the input cut the look-ahead short */
#define DZW_FLAG_STILL 0x10u   /* no movement at all; a long run of these becomes non-wear */
#define DZW_FLAG_DROPOUT 0x20u /* a further input that the model needs had no reading */

#define DZW_NO_VALUE INT16_MIN /* a feature whose sensor has dropped out */

typedef enum {
    DZW_OK = 0,
    DZW_ERROR_ARGUMENT = 1, /* a value is outside its stated range */
    DZW_ERROR_BUSY = 2,     /* call dzw_take until it returns false, then try again */
    DZW_ERROR_FINISHED = 3, /* dzw_finish was called; only dzw_start opens the input again */
    DZW_ERROR_STORAGE = 4   /* the log's flash failed */
} dzw_error;

/* One reading, in the sensor's own counts. z points out of the skin. */
typedef struct {
    int16_t axis[3];
} dzw_sample;

/* An axis becomes round(counts * gain / 16384) + offset, in 1/4096 g, saturated at 8 g. */
typedef struct {
    uint32_t rate_millihz; /* nominal; the true rate may be an eighth off, as the clock decides */
    uint16_t gain[3];      /* DZW_GAIN, times the calibration's scale; not 0 */
    int16_t offset[3];     /* 1/4096 g */
    uint16_t clip_counts;  /* a reading this far from 0 is clipped; 1 to 32,767 */
} dzw_sensor;

typedef struct {
    uint32_t index; /* the epoch began index * DZW_EPOCH_MS after dzw_start; none is left out */
    uint8_t label;
    uint8_t flags;
    uint8_t probability[DZW_CLASS_COUNT]; /* smoothed; 255 is certainty */
    uint32_t votes[DZW_VOTE_COUNT];       /* before smoothing; each tree shares out 255 */
    int16_t features[DZW_FEATURE_COUNT];  /* what the model saw */
} dzw_epoch;

typedef struct dzw_engine dzw_engine;

/* Forgets everything and begins epoch 0 at `now_ms`, on any millisecond clock that wraps at 2^32.
 * `sensor` is copied. */
dzw_error dzw_start(dzw_engine *engine, const dzw_sensor *sensor, uint32_t now_ms);

/* Hands over the samples taken since the last push, oldest first. They are spread evenly over that
 * time. If they are too few for it, they fill its end and the rest is a hole; so push 0 samples
 * when the sensor is silent, at least every 24 days. If the clock went back, they take their
 * nominal time. The work happens in dzw_take: keep `samples` valid until that returns false. */
dzw_error dzw_push(dzw_engine *engine, const dzw_sample *samples, size_t count, uint32_t now_ms);

#ifdef DZW_TAKES_INPUTS
/* The kinds of further input, with their units and ranges. DZW_TAKES_INPUTS names the model's. */
enum {
    DZW_INPUT_BEAT_INTERVAL = 0,        /* ms since the beat before; 250 to 2,500 */
    DZW_INPUT_HEART_RATE = 1,           /* 1/100 beat a minute; 2,000 to 25,000 */
    DZW_INPUT_TEMPERATURE = 2,          /* at the wearable, in 1/100 degree C; -2,000 to 6,000 */
    DZW_INPUT_PROXIMAL_TEMPERATURE = 3, /* on the trunk, likewise */
    DZW_INPUT_COUNTS = 4,               /* activity counts since the last; 0 to 65,535 */
    DZW_INPUT_COUNTS_2 = 5,             /* likewise, of ActiGraph's second axis */
    DZW_INPUT_COUNTS_3 = 6,
    DZW_INPUT_CLOCK = 7, /* local seconds since Monday began; 0 to 604,799 */
    DZW_INPUT_KINDS = 8
};

/* Hands over one reading, for the epoch that the last push left open. Give each input 1 to 128
 * times an epoch, and give nothing while its sensor has no contact. With DZW_IGNORES_SAMPLES, push
 * 0 samples to move the clock on; a gap is then an epoch without a reading from any sensor. */
dzw_error dzw_input(dzw_engine *engine, uint32_t kind, int32_t value);
#endif

/* Gives the next epoch, DZW_DELAY_EPOCHS after its end. False once what was pushed is used up. */
bool dzw_take(dzw_engine *engine, dzw_epoch *epoch);

/* Ends the input, so that dzw_take gives the epochs that were waiting for their look-ahead.
 * A last partial epoch is dropped. */
void dzw_finish(dzw_engine *engine);

/* The rest is private. It is here so that you can allocate a dzw_engine. */
#include "engine/state.h"

#ifdef __cplusplus
}
#endif

#endif
