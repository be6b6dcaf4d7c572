/* The paper's 36 features as a careful engineer would first write them: single precision and libm.
 *
 * It has the engine's savings of method: LIDS in 5-s blocks, running sums, and one histogram for
 * both entropies. It is spared the engine's resampling, gaps, clipping and forest.
 */
#include <stdint.h>

#include "contender.h"

float atan2f(float y, float x);
float logf(float x);

enum { RATE = 25, TICKS = 750, BLOCK = 125, BINS = 200, AHEAD = 4, KEPT = 2 * AHEAD + 1 };
enum { MEAN, STD, RANGE, MAD, ENTROPY20, ENTROPY200, STATISTICS };

float gain[3] = {1.0f / 4096, 1.0f / 4096, 1.0f / 4096}; /* not const: a calibration sets these */
float offset[3];

static float enmo[TICKS], angle[TICKS];
static float activity[120], inactivity[360], block, activity_sum, inactivity_sum;
static float knots[TICKS / BLOCK + 1] = {100};
static float history[3][KEPT][STATISTICS]; /* newest first */
static uint32_t tick, blocks, epochs;

static float entropy_term(uint32_t count) {
    const float share = (float)count * (1.0f / TICKS);
    return count == 0 ? 0 : -share * logf(share);
}

static void describe(const float *values, float *out) {
    float sum = 0, least = values[0], most = values[0];
    for (uint32_t i = 0; i < TICKS; i++) {
        sum += values[i];
        least = values[i] < least ? values[i] : least;
        most = values[i] > most ? values[i] : most;
    }
    const float mean = sum / TICKS;
    const float scale = most > least ? BINS / (most - least) : 0;
    float squares = 0, distances = 0;
    uint16_t counts[BINS] = {0};
    for (uint32_t i = 0; i < TICKS; i++) {
        const float deviation = values[i] - mean;
        const int32_t bin = (int32_t)((values[i] - least) * scale);
        squares += deviation * deviation;
        distances += __builtin_fabsf(deviation);
        counts[bin < BINS ? bin : BINS - 1]++;
    }
    out[MEAN] = mean;
    out[STD] = __builtin_sqrtf(squares / (TICKS - 1));
    out[RANGE] = most - least;
    out[MAD] = distances / TICKS;
    out[ENTROPY20] = out[ENTROPY200] = 0;
    for (uint32_t first = 0; first < BINS; first += 10) {
        uint32_t together = 0;
        for (uint32_t bin = first; bin < first + 10; bin++) {
            out[ENTROPY200] += entropy_term(counts[bin]);
            together += counts[bin];
        }
        out[ENTROPY20] += entropy_term(together);
    }
}

static void end_block(void) {
    activity_sum += block - activity[blocks % 120];
    activity[blocks % 120] = block;
    block = 0;
    const float value = 100 / (1 + activity_sum);
    inactivity_sum += value - inactivity[blocks % 360];
    inactivity[blocks % 360] = value;
    blocks++;
    knots[tick / BLOCK] = inactivity_sum / (float)(blocks < 360 ? blocks : 360);
}

static void draw_lids(float *values) {
    for (uint32_t knot = 0; knot < TICKS / BLOCK; knot++) {
        const float step = (knots[knot + 1] - knots[knot]) / BLOCK;
        float value = knots[knot];
        for (uint32_t i = 0; i < BLOCK; i++) {
            *values++ = value += step;
        }
    }
    knots[0] = knots[TICKS / BLOCK];
}

static void end_epoch(void) {
    for (uint32_t signal = 0; signal < 3; signal++) {
        for (uint32_t age = KEPT - 1; age > 0; age--) {
            for (uint32_t i = 0; i < STATISTICS; i++) {
                history[signal][age][i] = history[signal][age - 1][i];
            }
        }
    }
    describe(enmo, history[0][0]);
    describe(angle, history[1][0]);
    draw_lids(enmo);
    describe(enmo, history[2][0]);
    tick = 0;
    epochs++;
}

static void write_features(float *out) {
    for (uint32_t signal = 0; signal < 3; signal++) {
        const float *now = history[signal][AHEAD];
        for (uint32_t i = 0; i < STATISTICS; i++) {
            *out++ = now[i];
        }
        for (uint32_t width = 1; width <= AHEAD; width *= 2) {
            float before = 0, after = 0;
            for (uint32_t i = 1; i <= width; i++) {
                before += history[signal][AHEAD + i][MEAN];
                after += history[signal][AHEAD - i][MEAN];
            }
            *out++ = now[MEAN] - before / (float)width;
            *out++ = after / (float)width - now[MEAN];
        }
    }
}

/* A record is a second of samples. The answer is an epoch's features, once they are known. */
uint32_t contend(const void *record, void *answer) {
    const int16_t *counts = record;
    for (uint32_t i = 0; i < RATE; i++, tick++, counts += 3) {
        const float x = counts[0] * gain[0] + offset[0];
        const float y = counts[1] * gain[1] + offset[1];
        const float z = counts[2] * gain[2] + offset[2];
        const float level = x * x + y * y;
        const float excess = __builtin_sqrtf(level + z * z) - 1;
        enmo[tick] = excess > 0 ? excess : 0;
        angle[tick] = atan2f(z, __builtin_sqrtf(level)) * 57.29578f;
        if (excess > 0.02f) {
            block += excess - 0.02f;
        }
    }
    if (tick % BLOCK == 0) {
        end_block();
    }
    if (tick < TICKS) {
        return 0;
    }
    end_epoch();
    write_features(answer);
    return epochs > AHEAD ? 36 * sizeof(float) : 0;
}

/* newlib's libm reports through this. */
int *__errno(void) {
    static int number;
    return &number;
}
