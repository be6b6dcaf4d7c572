/* A measure's last values, newest first, and the features that compare them. */
#ifndef DZW_HISTORY_H
#define DZW_HISTORY_H

#include <stdint.h>

/* The values of one measure span less than 2^15, so that their differences fit 16 bits. */
void dzw_remember(int16_t *history, uint32_t length, int16_t value);

/* In the rest, `now` points at an epoch that has `behind` epochs before it and `ahead` after it.
 * A window of `width` epochs shrinks to those that exist; a change over none is 0. */

/* This epoch, less the mean of those before it. */
int16_t dzw_change_from(const int16_t *now, uint32_t behind, uint32_t width);

/* The mean of those after it, less this epoch. */
int16_t dzw_change_to(const int16_t *now, uint32_t ahead, uint32_t width);

#endif
