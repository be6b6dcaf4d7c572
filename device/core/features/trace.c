/* Finds a second's least and greatest value, and rounds the rest to 255 steps between them. */
#include "trace.h"

#include "dsp.h"

typedef struct {
    int32_t least;
    int32_t most;
} dzw_extent;

DZW_INLINE void widen(dzw_extent *extent, int32_t least, int32_t most) {
    extent->least = least < extent->least ? least : extent->least;
    extent->most = most > extent->most ? most : extent->most;
}

#if defined(DZW_HAS_DSP)
DZW_INLINE void find_extent(const int16_t *values, dzw_extent *extent) {
    const dzw_lanes *const pairs = (const dzw_lanes *)(const void *)(values + 1);
    uint32_t least = pairs[0];
    uint32_t most = pairs[0];
    DZW_UNROLLED
    for (uint32_t i = 1; i < DZW_SECOND_TICKS / 2; i++) {
        least = dzw_lesser_halves(least, pairs[i]);
        most = dzw_greater_halves(most, pairs[i]);
    }
    extent->least = extent->most = values[0];
    widen(extent, (int16_t)least, (int16_t)most);
    widen(extent, (int16_t)(least >> 16), (int16_t)(most >> 16));
}
#else
DZW_INLINE void find_extent(const int16_t *values, dzw_extent *extent) {
    extent->least = extent->most = values[0];
    DZW_UNROLLED
    for (uint32_t i = 1; i < DZW_SECOND_TICKS; i++) {
        widen(extent, values[i], values[i]);
    }
}
#endif

void dzw_trace_add(dzw_trace *trace, uint32_t second, const int16_t *values) {
    dzw_trace_second *const kept = &trace->seconds[second];
    dzw_extent extent;
    uint32_t shift = 0;

    find_extent(values, &extent);
    while (extent.most - extent.least > (int32_t)UINT8_MAX << shift) {
        shift++;
    }
    kept->shift = (uint8_t)shift;
    kept->least = (int16_t)extent.least;

    /* Modulo 2^16, since a small core loads an unsigned value in fewer instructions. */
    const uint32_t rounding = ((1u << shift) >> 1) - (uint32_t)extent.least;
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        kept->steps[i] = (uint8_t)(((uint16_t)values[i] + rounding) >> shift);
    }

    if (second != 0) {
        widen(&extent, trace->least, trace->most);
    }
    trace->least = (int16_t)extent.least;
    trace->most = (int16_t)extent.most;
}
