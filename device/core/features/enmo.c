/* ENMO for each tick. */
#include "enmo.h"

#include "root.h"

int32_t dzw_enmo(const dzw_sample *ticks, uint32_t count, int16_t *values) {
    int32_t sum = 0;
    for (const dzw_sample *end = ticks + count; ticks != end; ticks++) {
        const int32_t x = ticks->axis[0], y = ticks->axis[1], z = ticks->axis[2];
        /* Each square is at most 2^30. */
        const uint32_t square = (uint32_t)(x * x) + (uint32_t)(y * y) + (uint32_t)(z * z);
        int32_t enmo = 0;
        if (square > (uint32_t)DZW_ONE_G * DZW_ONE_G) {
            enmo = (int32_t)dzw_root(square) - DZW_ONE_G;
            enmo = enmo > INT16_MAX ? INT16_MAX : enmo;
        }
        *values++ = (int16_t)enmo;
        sum += enmo;
    }
    return sum;
}
