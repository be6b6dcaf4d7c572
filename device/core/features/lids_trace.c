/* Draws straight lines between the knots. */
#include "lids_trace.h"

#include "../engine/fixed.h"
#include "bits.h"

#define DZW_LIDS_BLOCK_SECONDS 5u

/* The bits that the knots must lose for their range to fit 15. */
static uint32_t trace_shift(const dzw_lids *lids, uint32_t *least) {
    return 17 - dzw_leading_zeros(dzw_lids_extent(lids, least) | 0x4000);
}

/* Writes a second's values and returns their sum. `height` and `step` are in 1/65536 of a value. */
DZW_APART int32_t draw_second(int32_t height, int32_t step, int16_t *values) {
    int32_t sum = 0;
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        height += step;
        values[i] = (int16_t)(height >> 16);
        sum += height >> 16;
    }
    return sum;
}

int32_t dzw_lids_trace(const dzw_lids *lids, dzw_trace *trace) {
    uint32_t least;
    const uint32_t shift = trace_shift(lids, &least);
    uint32_t second = 0;
    int32_t sum = 0; /* below 2^25 */

    for (uint32_t knot = 1; knot < DZW_LIDS_KNOTS; knot++) {
        const int32_t from = (int32_t)((lids->knots[knot - 1] - least) >> shift);
        const int32_t to = (int32_t)((lids->knots[knot] - least) >> shift);
        const int32_t step = (to - from) * 524; /* 65536 / 125, rounded down: never past `to` */
        for (int32_t height = from << 16; second < knot * DZW_LIDS_BLOCK_SECONDS; second++) {
            int16_t values[DZW_SECOND_TICKS];
            sum += draw_second(height, step, values);
            dzw_trace_add(trace, second, values);
            height += step * (int32_t)DZW_SECOND_TICKS;
        }
    }
    return dzw_divide_nearest(sum, DZW_EPOCH_TICKS);
}

int16_t dzw_lids_spread(const dzw_lids *lids, int16_t magnified) {
    uint32_t least;
    return (int16_t)((((uint32_t)magnified << trace_shift(lids, &least)) + 128) >> 8);
}
