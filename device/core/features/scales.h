/* Roots and ratios of 64-bit sums, by way of logarithms, so that no core needs a helper. */
#ifndef DZW_SCALES_H
#define DZW_SCALES_H

#include <stdint.h>

#define DZW_LOG_BIT 32768 /* a logarithm's unit */

/* That of 0 is 0. */
int32_t dzw_wide_log2(uint64_t value);

/* To the nearest, within 0.02%, and at most 32,767. */
int16_t dzw_exp2(int32_t logarithm);

/* The root of squares / count, times 2^bits. */
int16_t dzw_root_mean(uint64_t squares, uint32_t count, int32_t bits);

/* log2(1 + value / unit), in 1/1024. Their sum is below 2^32. */
int16_t dzw_log_level(uint32_t value, uint32_t unit);

#endif
