/* The angle for each tick. */
#include "anglez.h"

#include "elevation.h"

int32_t dzw_anglez(const dzw_sample *ticks, int16_t *values) {
    int32_t sum = 0;
    for (const int16_t *end = values + DZW_SECOND_TICKS; values != end; ticks++) {
        const int32_t angle = dzw_elevation(ticks->axis[0], ticks->axis[1], ticks->axis[2]);
        *values++ = (int16_t)angle;
        sum += angle;
    }
    return sum;
}
