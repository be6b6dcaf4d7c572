/* Keeps a clip's intervals, and describes them at the end of each epoch. */
#include "beats.h"

#include "../engine/fixed.h"
#include "clip.h"
#include "scales.h"
#include "tachogram.h"

#define DZW_LEAST_INTERVALS 8u
#define DZW_LEAST_SPECTRUM_MS 100000

void dzw_beats_add(dzw_beats *beats, int32_t interval_ms) {
    beats->intervals[beats->count++] = (uint16_t)interval_ms;
    beats->counts[DZW_CLIP_EPOCHS - 1]++;
}

static void beats_describe_steps(const dzw_beats *beats, dzw_beats_summary *summary) {
    uint32_t squares = 0; /* 511 of 2,250 squared: below 2^32 */
    int32_t over_50 = 0, over_20 = 0;
    for (uint32_t i = 1; i < beats->count; i++) {
        const int32_t step = beats->intervals[i] - beats->intervals[i - 1];
        squares += (uint32_t)(step * step);
        over_50 += step * step > 50 * 50;
        over_20 += step * step > 20 * 20;
    }
    summary->rmssd = dzw_root_mean(squares, beats->count - 1u, 3);
    summary->nn50 = (int16_t)over_50;
    summary->nn20 = (int16_t)over_20;
    summary->pnn50 = (int16_t)dzw_divide_nearest(10000 * over_50, beats->count);
    summary->pnn20 = (int16_t)dzw_divide_nearest(10000 * over_20, beats->count);
}

static void beats_describe(const dzw_beats *beats, dzw_beats_summary *summary) {
    dzw_tally all;
    dzw_clear(&all, sizeof all);
    for (uint32_t i = 0; i < beats->count; i++) {
        dzw_tally_add(&all, beats->intervals[i]);
    }
    const int32_t centre = dzw_tally_mean(&all);
    uint32_t squares = 0; /* below 2^30 */
    for (uint32_t i = 0; i < beats->count; i++) {
        squares += (uint32_t)((beats->intervals[i] - centre) * (beats->intervals[i] - centre));
    }
    summary->mean = (int16_t)dzw_divide_nearest(8 * all.sum, all.count);
    summary->min = all.least;
    summary->max = all.most;
    summary->sdnn = dzw_root_mean(squares, all.count - 1u, 3);
    beats_describe_steps(beats, summary);
    if (all.sum >= DZW_LEAST_SPECTRUM_MS) {
        dzw_tachogram_powers(beats, centre, summary);
    }
}

static void beats_forget_oldest(dzw_beats *beats) {
    /* Without volatile, a compiler may turn the loops into calls to memmove. */
    volatile dzw_beats *const kept = beats;
    const uint32_t oldest = beats->counts[0];
    beats->count = (uint16_t)(beats->count - oldest);
    for (uint32_t i = 0; i < beats->count; i++) {
        kept->intervals[i] = beats->intervals[i + oldest];
    }
    for (uint32_t epoch = 1; epoch < DZW_CLIP_EPOCHS; epoch++) {
        kept->counts[epoch - 1] = beats->counts[epoch];
    }
    beats->counts[DZW_CLIP_EPOCHS - 1] = 0;
}

void dzw_beats_end_epoch(dzw_beats *beats, dzw_beats_summary *summary) {
    summary->mean = summary->min = summary->max = summary->sdnn = summary->rmssd = DZW_NO_VALUE;
    summary->nn50 = summary->pnn50 = summary->nn20 = summary->pnn20 = DZW_NO_VALUE;
    summary->vlf = summary->lf = summary->hf = summary->lf_hf = summary->power = DZW_NO_VALUE;
    if (beats->count >= DZW_LEAST_INTERVALS) {
        beats_describe(beats, summary);
    }
    beats_forget_oldest(beats);
}
