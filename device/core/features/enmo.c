/* ENMO for each tick. */
#include "enmo.h"

#include "root.h"

#define DZW_ONE_G_SQUARED ((uint32_t)DZW_ONE_G * DZW_ONE_G)

DZW_APART int32_t from_two_g(uint32_t square) {
    const int32_t enmo = (int32_t)dzw_root(square) - DZW_ONE_G;
    return enmo > INT16_MAX ? INT16_MAX : enmo;
}

int32_t dzw_enmo(const dzw_sample *ticks, int16_t *values) {
    int32_t sum = 0;
    for (const int16_t *end = values + DZW_SECOND_TICKS; values != end; ticks++) {
        const uint32_t square = dzw_square(ticks->axis[0], ticks->axis[1], ticks->axis[2]);
        int32_t enmo = 0;
        if (square >= 4 * DZW_ONE_G_SQUARED) {
            enmo = from_two_g(square);
        } else if (square >= DZW_ONE_G_SQUARED) {
            enmo = (int32_t)dzw_root_raised(square, 3) - DZW_ONE_G;
        }
        *values++ = (int16_t)enmo;
        sum += enmo;
    }
    return sum;
}
