/* Statistics of an epoch of one axis, filtered at 5 Hz. Values are in 1/4096 g, within 32,767. */
#ifndef DZW_LOWPASS_H
#define DZW_LOWPASS_H

#include "../dozewood.h"
#include "lowpass_state.h"
#include "scatter.h"

/* A value v stands for middle + v * 2^bits / 4096. It is within 9,000. */
typedef struct {
    dzw_scatter scatter;
    int32_t middle;
    uint32_t bits;
} dzw_filtered;

/* One axis of the 25 ticks of that second of the epoch. */
void dzw_lowpass_add(dzw_lowpass *epoch, const dzw_sample *ticks, uint32_t axis, uint32_t second);

/* Overwrites the epoch's values, which `filtered` then refers to. */
void dzw_lowpass_filter(dzw_lowpass *epoch, dzw_filtered *filtered);

int16_t dzw_filtered_mean(const dzw_filtered *filtered);
int16_t dzw_filtered_sd(const dzw_filtered *filtered);

/* Crossings of zero count 2, and reaching or leaving it 1. */
int16_t dzw_filtered_crossings(const dzw_filtered *filtered);

/* The standard deviation of the first values of this epoch and the 30 before it. */
int16_t dzw_filtered_drift(const dzw_filtered *filtered, dzw_drift *drift);

/* The length of three means. */
int16_t dzw_filtered_norm(int32_t x, int32_t y, int32_t z);

int16_t dzw_greatest_of_three(int16_t x, int16_t y, int16_t z);

#endif
