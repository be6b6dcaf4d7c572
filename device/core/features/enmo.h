/* ENMO: the Euclidean norm minus one g, where that is positive. */
#ifndef DZW_ENMO_H
#define DZW_ENMO_H

#include "../dozewood.h"

/* Writes a second's ENMO in 1/4096 g, up to 8 g, and returns the sum; an epoch's is below 2^25. */
int32_t dzw_enmo(const dzw_sample *ticks, int16_t *values);

#endif
