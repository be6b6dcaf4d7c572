/* A fourth-order Butterworth filter, forwards and then backwards, as two sections each way. The
 * epoch is first stretched to 13 bits, so that rounding is small beside even the least movement. */
#include "lowpass.h"

#include "history.h"
#include "magnitude.h"
#include "root.h"

#define DZW_LOWPASS_SECOND_TICKS 25u

/* The gain on (1, 2, 1) and the two feedbacks, in 1/16384. Each passes a constant unchanged. */
static const int16_t lowpass_sections[2][3] = {{3013, 5390, -1058}, {4150, 7424, -7640}};

void dzw_lowpass_add(dzw_lowpass *epoch, const dzw_sample *ticks, uint32_t axis, uint32_t second) {
    int16_t *const values = &epoch->values[second * DZW_LOWPASS_SECOND_TICKS];
    for (uint32_t i = 0; i < DZW_LOWPASS_SECOND_TICKS; i++) {
        values[i] = ticks[i].axis[axis];
    }
}

static void stretch_epoch(int16_t *values, dzw_filtered *filtered) {
    int32_t lowest = INT16_MAX, highest = INT16_MIN;
    for (uint32_t i = 0; i < DZW_LOWPASS_TICKS; i++) {
        lowest = values[i] < lowest ? values[i] : lowest;
        highest = values[i] > highest ? values[i] : highest;
    }
    const int32_t middle = (lowest + highest) >> 1;
    const uint32_t bits = dzw_bit_length((uint32_t)(highest - middle));
    for (uint32_t i = 0; i < DZW_LOWPASS_TICKS; i++) {
        values[i] = (int16_t)(((values[i] - middle) * 4096) >> bits);
    }
    filtered->middle = middle;
    filtered->bits = bits;
}

/* From `first`, on whose value it starts settled, in steps of 1 or -1. Sums are within 2^29. */
static void run_section(const int16_t *section, int16_t *first, int32_t step) {
    const int32_t gain = section[0], feedback = section[1], older_feedback = section[2];
    int32_t old_in = *first, older_in = *first, old_out = *first, older_out = *first;

    for (int32_t i = 0; i != step * (int32_t)DZW_LOWPASS_TICKS; i += step) {
        const int32_t in = first[i];
        const int32_t sum =
            gain * (in + 2 * old_in + older_in) + feedback * old_out + older_feedback * older_out;
        older_in = old_in;
        old_in = in;
        older_out = old_out;
        old_out = (sum + 8192) >> 14;
        first[i] = (int16_t)old_out;
    }
}

void dzw_lowpass_filter(dzw_lowpass *epoch, dzw_filtered *filtered) {
    int16_t *const first = epoch->values, *const last = &first[DZW_LOWPASS_TICKS - 1];

    stretch_epoch(first, filtered);
    run_section(lowpass_sections[0], first, 1);
    run_section(lowpass_sections[1], first, 1);
    run_section(lowpass_sections[0], last, -1);
    run_section(lowpass_sections[1], last, -1);
    dzw_find_scatter(&filtered->scatter, first, DZW_LOWPASS_TICKS);
}

/* Within 2^18, since the filter overshoots. */
DZW_INLINE int32_t unstretched(const dzw_filtered *filtered, int32_t value) {
    return filtered->middle + ((value * (1 << filtered->bits) + 2048) >> 12);
}

static int16_t within_full_scale(int32_t value) {
    if (value < -INT16_MAX) {
        return -INT16_MAX;
    }
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value);
}

int16_t dzw_filtered_mean(const dzw_filtered *filtered) {
    const int32_t mean = dzw_divide_nearest(filtered->scatter.sum, DZW_LOWPASS_TICKS);
    return within_full_scale(unstretched(filtered, mean));
}

int16_t dzw_filtered_sd(const dzw_filtered *filtered) {
    return dzw_scatter_deviation(&filtered->scatter, (int32_t)filtered->bits - 12);
}

DZW_INLINE int32_t filtered_sign(const dzw_filtered *filtered, uint32_t i) {
    const int32_t value = unstretched(filtered, filtered->scatter.values[i]);
    return (value > 0) - (value < 0);
}

int16_t dzw_filtered_crossings(const dzw_filtered *filtered) {
    uint32_t changes = 0;
    int32_t before = filtered_sign(filtered, 0);
    for (uint32_t i = 1; i < DZW_LOWPASS_TICKS; i++) {
        const int32_t now = filtered_sign(filtered, i);
        changes += dzw_magnitude(now - before);
        before = now;
    }
    return (int16_t)changes;
}

int16_t dzw_filtered_drift(const dzw_filtered *filtered, dzw_drift *drift) {
    const int32_t first = unstretched(filtered, filtered->scatter.values[0]);
    dzw_scatter scatter;

    dzw_remember(drift->firsts, DZW_DRIFT_EPOCHS, within_full_scale(first));
    if (drift->count < DZW_DRIFT_EPOCHS) {
        drift->count++;
    }
    dzw_find_scatter(&scatter, drift->firsts, drift->count);
    return dzw_scatter_deviation(&scatter, 0);
}

int16_t dzw_filtered_norm(int32_t x, int32_t y, int32_t z) {
    return within_full_scale((int32_t)dzw_root(dzw_square(x, y, z)));
}

int16_t dzw_greatest_of_three(int16_t x, int16_t y, int16_t z) {
    const int32_t greater = x > y ? x : y;
    return (int16_t)(greater > z ? greater : z);
}
