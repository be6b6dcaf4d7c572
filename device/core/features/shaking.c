/* No tick is kept: each epoch leaves its moments and a histogram. The filter leaves next to no
 * mean, so the moments are taken about 0. */
#include "shaking.h"

#include "../engine/fixed.h"
#include "bits.h"
#include "scales.h"

/* A first-order Butterworth high-pass at 1 Hz, in 1/2048. */
#define DZW_SHAKING_POLE 1589
#define DZW_SHAKING_GAIN 1818
#define DZW_SHAKING_MOST 8191
#define DZW_SHAKING_ZERO_BIN (DZW_SHAKING_BINS / 2)

static int32_t shaking_filter(dzw_shaking *shaking, uint32_t axis, int16_t tick) {
    const int32_t kept = (shaking->filters[axis] * DZW_SHAKING_POLE + 1024) >> 11;
    shaking->filters[axis] = (tick - shaking->last[axis]) * 16 + kept;
    shaking->last[axis] = tick;
    const int32_t value = (shaking->filters[axis] * DZW_SHAKING_GAIN + 16384) >> 15;
    if (value > DZW_SHAKING_MOST) {
        return DZW_SHAKING_MOST;
    }
    return value < -DZW_SHAKING_MOST ? -DZW_SHAKING_MOST : value;
}

static uint32_t shaking_bin(int32_t value) {
    uint32_t size = (uint32_t)(value < 0 ? ~value : value);
    if (size >= 4) {
        const uint32_t octave = 30 - dzw_leading_zeros(size);
        size = 2 * octave + (size >> octave);
    }
    return value < 0 ? DZW_SHAKING_ZERO_BIN - 1 - size : DZW_SHAKING_ZERO_BIN + size;
}

/* The least value of a bin. */
static int32_t shaking_edge(uint32_t bin) {
    const bool is_negative = bin < DZW_SHAKING_ZERO_BIN;
    const uint32_t place = is_negative ? DZW_SHAKING_ZERO_BIN - bin : bin - DZW_SHAKING_ZERO_BIN;
    const int32_t size = (int32_t)(place < 4 ? place : (2 + place % 2) << (place / 2 - 1));
    return is_negative ? -size : size;
}

static void shaking_widen(dzw_shaking_part *part, int32_t least, int32_t most, bool is_first) {
    if (is_first || least < part->least) {
        part->least = (int16_t)least;
    }
    if (is_first || most > part->most) {
        part->most = (int16_t)most;
    }
}

static void shaking_count(dzw_shaking_part *part, int32_t value, int32_t next_axis) {
    const uint32_t square = (uint32_t)(value * value);
    const uint32_t high = square >> 13, low = square & 8191; /* so that each product fits 32 bits */
    part->fourths += ((uint64_t)(high * high) << 26) + ((uint64_t)(high * low) << 14) + low * low;
    part->squares += square;
    part->products += value * next_axis;
    part->sum += value;
    part->bins[shaking_bin(value)]++;
}

void dzw_shaking_add_second(dzw_shaking *shaking, const dzw_sample *ticks, uint32_t second) {
    dzw_shaking_part *const parts = shaking->ring[shaking->open];
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        const bool is_first = (second | i) == 0;
        int32_t values[4];
        for (uint32_t axis = 0; axis < 3; axis++) {
            if (is_first && shaking->closed == 0) {
                shaking->last[axis] = ticks[0].axis[axis]; /* gravity is no step */
            }
            values[axis] = shaking_filter(shaking, axis, ticks[i].axis[axis]);
        }
        values[3] = values[0];
        for (uint32_t axis = 0; axis < 3; axis++) {
            shaking_widen(&parts[axis], values[axis], values[axis], is_first);
            shaking_count(&parts[axis], values[axis], values[axis + 1]);
        }
    }
}

static void shaking_join(const dzw_shaking *shaking, uint32_t axis, dzw_shaking_part *clip) {
    dzw_clear(clip, sizeof *clip);
    for (uint32_t epoch = 0; epoch < shaking->closed; epoch++) {
        const dzw_shaking_part *part = &shaking->ring[epoch][axis];
        shaking_widen(clip, part->least, part->most, epoch == 0);
        clip->squares += part->squares;
        clip->fourths += part->fourths;
        clip->products += part->products;
        clip->sum += part->sum;
        for (uint32_t bin = 0; bin < DZW_SHAKING_BINS; bin++) {
            clip->bins[bin] = (uint16_t)(clip->bins[bin] + part->bins[bin]);
        }
    }
}

/* Four times the value that has `quarters` quarters of a tick below it. */
static int32_t shaking_quartile(const uint16_t *bins, uint32_t quarters) {
    uint32_t bin = 0;
    for (; quarters >= 4u * bins[bin]; bin++) {
        quarters -= 4u * bins[bin];
    }
    const uint32_t width = (uint32_t)(shaking_edge(bin + 1) - shaking_edge(bin));
    return 4 * shaking_edge(bin) + (int32_t)dzw_divide(width * quarters, bins[bin]);
}

/* `next_power` is the logarithm of the next axis's squares. */
static void shaking_describe(const dzw_shaking_part *clip, uint32_t count, int32_t next_power,
                             dzw_shaking_summary *summary) {
    const int32_t power = dzw_wide_log2(clip->squares);
    const int32_t kurtosis = dzw_wide_log2(count) + dzw_wide_log2(clip->fourths) - 2 * power;
    const uint64_t size = (uint64_t)(clip->products < 0 ? -clip->products : clip->products);
    const int32_t share = dzw_wide_log2(size) - ((power + next_power) >> 1);
    const int32_t sign = (clip->products > 0) - (clip->products < 0);
    const int32_t upper = shaking_quartile(clip->bins, 3 * count);

    summary->mean = (int16_t)dzw_divide_nearest(4 * clip->sum, count);
    summary->min = clip->least;
    summary->max = clip->most;
    summary->range = (int16_t)(clip->most - clip->least);
    summary->iqr = (int16_t)((upper - shaking_quartile(clip->bins, count)) >> 2);
    summary->std = dzw_root_mean(clip->squares, count - 1, 2);
    summary->kurtosis = (int16_t)(clip->squares == 0 ? 0 : kurtosis >> 4);
    summary->pearson = (int16_t)(sign * dzw_exp2(share + 14 * DZW_LOG_BIT));
}

void dzw_shaking_end_epoch(dzw_shaking *shaking, dzw_shaking_summary summaries[3]) {
    dzw_shaking_part clip;
    shaking->closed = (uint8_t)(shaking->closed + (shaking->closed < DZW_CLIP_EPOCHS));
    shaking_join(shaking, 0, &clip);
    for (uint32_t axis = 3; axis-- > 0;) {
        const int32_t next_power = dzw_wide_log2(clip.squares);
        shaking_join(shaking, axis, &clip);
        shaking_describe(&clip, shaking->closed * DZW_EPOCH_TICKS, next_power, &summaries[axis]);
    }
    shaking->open = (uint8_t)((shaking->open + 1u) % DZW_CLIP_EPOCHS);
    dzw_clear(shaking->ring[shaking->open], sizeof shaking->ring[0]);
}
