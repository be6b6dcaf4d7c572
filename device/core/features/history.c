/* Windows over the epochs around the one being labelled. */
#include "history.h"

#include "../engine/fixed.h"

void dzw_remember(int16_t *history, uint32_t length, int16_t value) {
    /* Carried along, since a plain shifting loop may be compiled into a call to memmove. */
    for (const int16_t *end = history + length; history != end; history++) {
        const int16_t older = *history;
        *history = value;
        value = older;
    }
}

static uint32_t fewer(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static int32_t mean_or(const int16_t *values, uint32_t count, int32_t otherwise) {
    int32_t sum = 0; /* a window is at most 256 epochs: within 2^23 */
    for (uint32_t i = 0; i < count; i++) {
        sum += values[i];
    }
    return count == 0 ? otherwise : dzw_divide_nearest(sum, count);
}

int16_t dzw_change_from(const int16_t *now, uint32_t behind, uint32_t width) {
    return (int16_t)(*now - mean_or(now + 1, fewer(behind, width), *now));
}

int16_t dzw_change_to(const int16_t *now, uint32_t ahead, uint32_t width) {
    const uint32_t count = fewer(ahead, width);
    return (int16_t)(mean_or(now - count, count, *now) - *now);
}
