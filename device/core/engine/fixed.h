/* Integer arithmetic that needs no helper from the compiler on any core. */
#ifndef DZW_FIXED_H
#define DZW_FIXED_H

#include <stddef.h>
#include <stdint.h>

/* C leaves this to the compiler. Every known one extends the sign. */
typedef char dzw_shift_must_extend_the_sign[(-3 >> 1) == -2 ? 1 : -1];

/* DZW_INLINE is for the few lines that run once a tick, where a call would cost as much as the
 * work. DZW_APART keeps a function's registers and stack out of its caller. */
#if defined(__GNUC__)
#define DZW_INLINE static inline __attribute__((always_inline, unused))
#define DZW_APART static __attribute__((noinline))
#else
#define DZW_INLINE static inline
#define DZW_APART static
#endif

/* Goes before a loop whose body is hardly longer than its counting. */
#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8)
#define DZW_UNROLLED _Pragma("GCC unroll 25")
#else
#define DZW_UNROLLED
#endif

/* Rounds down. `divisor` is 1 to 2^31. */
uint32_t dzw_divide(uint32_t dividend, uint32_t divisor);

/* Rounds to the nearest, and halves away from zero. */
int32_t dzw_divide_nearest(int32_t dividend, uint32_t divisor);

void dzw_clear(void *memory, size_t size);

/* The square of the length of three 16-bit values: at most 3 * 2^30. */
DZW_INLINE uint32_t dzw_square(int32_t x, int32_t y, int32_t z) {
    return (uint32_t)(x * x) + (uint32_t)(y * y) + (uint32_t)(z * z);
}

#endif
