/* Each sum twice: plainly, and four steps at a time for a core with DSP instructions. */
#include "deviations.h"

#include "dsp.h"

#if !defined(DZW_HAS_DSP)

uint64_t dzw_sum_of_squares(const dzw_trace_second *second, int32_t mean) {
    const int32_t offset = second->least - mean;
    const int32_t step = (int32_t)1 << second->shift;
    uint64_t sum = 0;
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        const int32_t deviation = offset + second->steps[i] * step;
        sum += (uint32_t)(deviation * deviation); /* below 2^31 */
    }
    return sum;
}

int32_t dzw_sum_of_distances(const dzw_trace_second *second, int32_t mean) {
    const int32_t offset = second->least - mean;
    const int32_t step = (int32_t)1 << second->shift;
    int32_t sum = 0;
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS; i++) {
        const int32_t deviation = offset + second->steps[i] * step;
        sum += deviation < 0 ? -deviation : deviation;
    }
    return sum;
}

#else

/* The sum of the distances of a second's steps from `pivot`, four at a time. */
DZW_INLINE int32_t distances_from(const dzw_trace_second *second, uint32_t pivot) {
    const dzw_lanes *const fours = (const dzw_lanes *)(const void *)second->steps;
    uint32_t sum = dzw_add_distances(0, second->steps[DZW_SECOND_TICKS - 1], pivot);
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS / 4; i++) {
        sum = dzw_add_distances(sum, fours[i], pivot * 0x01010101u);
    }
    return (int32_t)sum;
}

/* Each deviation is offset + (steps << shift), and its square is multiplied out. */
uint64_t dzw_sum_of_squares(const dzw_trace_second *second, int32_t mean) {
    const dzw_lanes *const fours = (const dzw_lanes *)(const void *)second->steps;
    const uint32_t last = second->steps[DZW_SECOND_TICKS - 1];
    uint32_t squares = last * last; /* below 2^21 */
    DZW_UNROLLED
    for (uint32_t i = 0; i < DZW_SECOND_TICKS / 4; i++) {
        squares = dzw_add_squares(squares, fours[i]);
    }
    const int32_t offset = second->least - mean;
    const int32_t rises = distances_from(second, 0) << second->shift; /* below 2^21 */
    const int64_t rest = (int64_t)offset * (offset * (int32_t)DZW_SECOND_TICKS + 2 * rises);
    return (uint64_t)squares * (1u << 2 * second->shift) + (uint64_t)rest;
}

/* As the mean moves from one step to the next, the sum moves in a straight line. */
int32_t dzw_sum_of_distances(const dzw_trace_second *second, int32_t mean) {
    const int32_t step = (int32_t)1 << second->shift;
    const int32_t rise = mean - second->least;
    const uint32_t below = dzw_saturate_to_byte(rise >> second->shift);
    const int32_t beyond = rise - (int32_t)below * step;
    const int32_t sum = distances_from(second, below);

    if (beyond <= 0 || below == UINT8_MAX) { /* every step lies on one side of that last stretch */
        return sum * step + (beyond < 0 ? -beyond : beyond) * (int32_t)DZW_SECOND_TICKS;
    }
    return sum * (step - beyond) + distances_from(second, below + 1) * beyond;
}

#endif
