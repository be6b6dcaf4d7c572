/* The time of day and of the week, from local seconds since Monday began. */
#ifndef DZW_CIRCADIAN_H
#define DZW_CIRCADIAN_H

#include <stdint.h>

/* Of 12 hours ago, so that a night belongs to its evening. Monday is 1. */
int16_t dzw_weekday(uint32_t week_s);

/* 1 if that day is Friday or Saturday. */
int16_t dzw_weekend(uint32_t week_s);

/* From 0 at 19:00 to 16,384 at 10:00, and 0 for the rest of the day. */
int16_t dzw_clock_ramp(uint32_t week_s);

/* A day's wave within 16,384, highest at 21:00. */
int16_t dzw_clock_cosine(uint32_t week_s);

#endif
