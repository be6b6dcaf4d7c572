/* Fading means of one value an epoch. They outlast a dropout, but once it has filled a clip they
 * are given as DZW_NO_VALUE. */
#ifndef DZW_TREND_H
#define DZW_TREND_H

#include "../dozewood.h"
#include "multimodal_state.h"

/* Once an epoch, with DZW_NO_VALUE if there is none. The values span less than 2^15. */
void dzw_trend_add(dzw_trend *trend, int16_t value);

/* The mean over 4^fast epochs. */
int16_t dzw_trend_mean(const dzw_trend *trend, uint32_t fast);

/* The same, less the mean over 4^slow epochs. */
int16_t dzw_trend_change(const dzw_trend *trend, uint32_t fast, uint32_t slow);

int16_t dzw_trend_count(const dzw_trend *trend);

#endif
