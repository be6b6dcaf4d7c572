/* The angle between the acceleration and the plane of x and y. */
#ifndef DZW_ANGLEZ_H
#define DZW_ANGLEZ_H

#include "../dozewood.h"

/* Writes a second's angles in 1/128 degree and returns their sum; an epoch's is within 2^24. */
int32_t dzw_anglez(const dzw_sample *ticks, int16_t *values);

#endif
