/* Integer arithmetic that needs no helper from the compiler on any core. */
#ifndef DZW_FIXED_H
#define DZW_FIXED_H

#include <stddef.h>
#include <stdint.h>

/* C leaves this to the compiler. Every known one extends the sign. */
typedef char dzw_shift_must_extend_the_sign[(-3 >> 1) == -2 ? 1 : -1];

/* For the few lines that run once a tick, where a call would cost as much as the work. */
#if defined(__GNUC__)
#define DZW_INLINE static inline __attribute__((always_inline, unused))
#else
#define DZW_INLINE static inline
#endif

/* Rounds down. `divisor` is 1 to 2^31. */
uint32_t dzw_divide(uint32_t dividend, uint32_t divisor);

/* Rounds to the nearest, and halves away from zero. */
int32_t dzw_divide_nearest(int32_t dividend, uint32_t divisor);

void dzw_clear(void *memory, size_t size);

/* Shifts `*value`, which is not 0, until its top bit is set, and returns how far. */
DZW_INLINE uint32_t dzw_normalise(uint32_t *value) {
#if defined(__ARM_FEATURE_CLZ) && defined(__GNUC__) && defined(__thumb2__)
    const uint32_t shift = (uint32_t)__builtin_clz(*value);
    *value <<= shift;
#else
    uint32_t shift = 0;
    if (*value >> 16 == 0) {
        *value <<= 16;
        shift = 16;
    }
    if (*value >> 24 == 0) {
        *value <<= 8;
        shift += 8;
    }
    if (*value >> 28 == 0) {
        *value <<= 4;
        shift += 4;
    }
    if (*value >> 30 == 0) {
        *value <<= 2;
        shift += 2;
    }
    if (*value >> 31 == 0) {
        *value <<= 1;
        shift += 1;
    }
#endif
    return shift;
}

#endif
