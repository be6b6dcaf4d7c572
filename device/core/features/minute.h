/* Means and counts of a minute. The last two functions end an epoch, and give the last whole
 * minute's. A run's first epoch has none, and counts twice. */
#ifndef DZW_MINUTE_H
#define DZW_MINUTE_H

#include "../dozewood.h"
#include "minute_state.h"

void dzw_minute_add(dzw_minute *minute, int32_t value);

/* Adds one axis of a second's 100 ticks. */
void dzw_minute_add_ticks(dzw_minute *minute, const dzw_sample *ticks, uint32_t axis);

/* Of the ticks, within 32,767. */
int16_t dzw_minute_mean(dzw_minute *minute);

/* Up to 32,767, or DZW_NO_VALUE if either epoch had nothing added. An epoch's is below 2^23. */
int16_t dzw_minute_count(dzw_minute *minute);

#endif
