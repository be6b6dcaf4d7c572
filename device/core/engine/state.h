/* The engine's state. All zeros is the state of an engine with no history. */
#ifndef DZW_STATE_H
#define DZW_STATE_H

/* The model's signals decide the engine's rate. A sample at that rate is a tick. */
#ifdef DZW_WORKS_AT_100_HZ
#define DZW_TICK_MS 10u
#define DZW_SECOND_TICKS 100u
#define DZW_EPOCH_TICKS 3000u
#else
#define DZW_TICK_MS 40u
#define DZW_SECOND_TICKS 25u
#define DZW_EPOCH_TICKS 750u
#endif
#define DZW_EPOCH_SECONDS 30u
#define DZW_ONE_G 4096

#include "model_state.h"

/* One axis's calibration, ready to multiply and add. */
typedef struct {
    int32_t gain;
    int32_t bias; /* the offset and the rounding, in 1/2^26 g; within 2^30 */
} dzw_scaling;

/* The last push: a hole, then `count` samples. Times are from the start of the hole. */
typedef struct {
    dzw_sensor sensor;
    dzw_sample held; /* the last tick with data */
    bool clipped;    /* a tick since the last read */
    uint32_t calm;   /* a sample whose length squared is below this neither clips nor saturates */
    dzw_scaling scaling[3];
    uint32_t period;    /* nominal, in 1/256 ms; at most 25,600, so a push's is below 2^27 */
    uint32_t clock_ms;  /* the caller's clock at the end of the push */
    uint32_t hole_ms;   /* below 2^31 */
    uint32_t length_ms; /* hole and samples; below 2^31, and the samples' part below 2^19 */
    uint32_t next_ms;   /* the next tick; below length_ms + DZW_TICK_MS */
    uint32_t count;
    uint32_t phase; /* from `sample` to the next tick, in 1/count ms; it may wrap inside the hole */
    const dzw_sample *sample; /* the one that the last tick took */
} dzw_frontend;

/* The last epochs' shares of the vote, out of 255. */
typedef struct {
    uint16_t sums[DZW_VOTE_COUNT]; /* at most 240 shares: below 2^16 */
    uint8_t count;
    uint8_t oldest;
    uint8_t shares[DZW_SMOOTHING_EPOCHS][DZW_VOTE_COUNT];
} dzw_smoother;

/* What an unbroken run of epochs has left behind. A gap clears it. */
typedef struct {
    uint16_t labelled;                   /* epochs given out; stops at DZW_HISTORY_EPOCHS */
    uint8_t waiting;                     /* epochs measured and not yet given out */
    uint8_t flags[DZW_DELAY_EPOCHS + 1]; /* theirs, newest first */
    dzw_smoother smoother;
    dzw_model_state model;
} dzw_run;

struct dzw_engine {
    uint32_t index;   /* of the next epoch to give out; wraps after 4,000 years */
    uint16_t missing; /* ticks of this epoch without data */
    uint8_t second;   /* within the epoch */
    uint8_t tick;     /* within the second */
    uint8_t flags;    /* of this epoch so far */
    bool busy;        /* dzw_take has not returned false since the last push */
    bool gap;         /* a gap epoch follows the waiting ones */
    bool finished;
#ifdef DZW_TAKES_INPUTS
    uint8_t readings[DZW_INPUT_KINDS]; /* of each kind in this epoch */
#endif
    dzw_frontend frontend;
    dzw_sample ticks[DZW_SECOND_TICKS]; /* of this second so far */
    dzw_run run;
};

#endif
