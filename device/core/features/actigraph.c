/* The band-pass filter is a sum of seven modes, each fed with the signal's steps: its direct form
 * would need 64 bits. Each epoch has a filter of its own, which starts 10 seconds early. No
 * rounding error outlives it, and a host can work on many epochs at once. */
#include "actigraph.h"

#include "history.h"
#include "magnitude.h"
#include "sine.h"

#define DZW_WARMING_SECOND 20u
#define DZW_REAL_MODES 5u
#define DZW_COUNT_TWIST 5177 /* the imaginary part of the complex mode's pole */
#define DZW_COUNT_DEAD_BAND 4u
#define DZW_COUNT_CEILING 128u

/* ActiGraph's low-pass filter at 300 Hz in 1/16384, by a value's phase and a tick's age */
static const int16_t count_taps[3][3] = {{16892, 2168, 66}, {22173, 678, 21}, {6933, 212, 6}};

/* In 1/32768. The last two modes are the parts of a complex one. */
static const int16_t count_poles[DZW_COUNT_MODES] = {9945,  -11904, 12000, 30519,
                                                     31562, 23473,  23473};

/* In 1/128 count for each g */
static const int32_t count_residues[DZW_COUNT_MODES] = {-12534, 2,    21697, -31142,
                                                        13243,  8715, 36174};

/* From the last value at 30 Hz to the one at the newest tick. */
static int32_t step_at_30_hz(dzw_actigraph *counter, uint32_t phase) {
    const int16_t *const taps = count_taps[phase], *const ticks = counter->ticks;
    const int32_t before = counter->value;
    counter->value = (taps[0] * ticks[0] + taps[1] * ticks[1] + taps[2] * ticks[2]) >> 4;
    return counter->value - before;
}

static void excite_modes(int32_t *modes, int32_t step) {
    int32_t *const pair = &modes[DZW_REAL_MODES];
    const int32_t real = pair[0], imaginary = pair[1], pole = count_poles[DZW_REAL_MODES];
    for (uint32_t i = 0; i < DZW_REAL_MODES; i++) {
        modes[i] = dzw_times(modes[i], count_poles[i]) + step;
    }
    pair[0] = dzw_times(real, pole) + dzw_times(imaginary, -DZW_COUNT_TWIST) + step;
    pair[1] = dzw_times(imaginary, pole) + dzw_times(real, DZW_COUNT_TWIST);
}

static uint32_t counts_of_modes(const int32_t *modes) {
    int32_t sum = 0; /* in 1/2^14 count; within 2^30 */
    for (uint32_t i = 0; i < DZW_COUNT_MODES; i++) {
        sum += dzw_times(modes[i], count_residues[i]);
    }
    const uint32_t size = dzw_magnitude(sum) >> 14;
    if (size < DZW_COUNT_DEAD_BAND) {
        return 0;
    }
    return size > DZW_COUNT_CEILING ? DZW_COUNT_CEILING : size;
}

/* Ten ticks give three values at 30 Hz: at the first, the fourth and the seventh. */
static uint32_t count_tenth(dzw_actigraph *counter, const dzw_sample *ticks, uint32_t axis,
                            bool is_warming) {
    int32_t *const modes = counter->modes[counter->in_use];
    uint32_t sum = 0;

    for (uint32_t i = 0, phase = 0; i < 10; i++) {
        dzw_remember(counter->ticks, 3, ticks[i].axis[axis]);
        if (i == 3 * phase && phase < 3) {
            const int32_t step = step_at_30_hz(counter, phase++);
            excite_modes(modes, step);
            if (is_warming) {
                excite_modes(counter->modes[counter->in_use ^ 1], step);
            }
            sum += counts_of_modes(modes);
        }
    }
    return (sum * 21846u) >> 16; /* a third */
}

int32_t dzw_actigraph_count(dzw_actigraph *counter, const dzw_sample *ticks, uint32_t axis,
                            uint32_t second) {
    uint32_t counts = 0;

    if (!counter->started) {
        counter->ticks[0] = counter->ticks[1] = ticks[0].axis[axis];
        counter->value = ticks[0].axis[axis] * 1024;
        counter->started = true;
    }
    if (second == 0) {
        dzw_clear(counter->modes[counter->in_use], sizeof counter->modes[0]);
        counter->in_use ^= 1;
    }
    for (uint32_t tenth = 0; tenth < 10; tenth++) {
        counts += count_tenth(counter, &ticks[10 * tenth], axis, second >= DZW_WARMING_SECOND);
    }
    return (int32_t)counts;
}
