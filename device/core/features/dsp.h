/* The Cortex-M4's DSP instructions. All that is built on them has a portable twin, which gives the
 * same bits. */
#ifndef DZW_DSP_H
#define DZW_DSP_H

#include "../engine/fixed.h"

#if defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FEATURE_UNALIGNED) && defined(__GNUC__) &&      \
    !defined(__ARM_BIG_ENDIAN)
#define DZW_HAS_DSP

/* Four bytes or two 16-bit values, side by side. */
typedef uint32_t __attribute__((may_alias, aligned(2))) dzw_lanes;

/* Adds how far each byte of `a` lies from the same byte of `b`. */
DZW_INLINE uint32_t dzw_add_distances(uint32_t sum, uint32_t a, uint32_t b) {
    __asm__("usada8 %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

/* Adds the square of each byte. */
DZW_INLINE uint32_t dzw_add_squares(uint32_t sum, uint32_t bytes) {
    uint32_t halves;
    __asm__("uxtb16 %1, %2\n\tsmlad %0, %1, %1, %0\n\t"
            "uxtb16 %1, %2, ror #8\n\tsmlad %0, %1, %1, %0"
            : "+&r"(sum), "=&r"(halves)
            : "r"(bytes)
            : "cc");
    return sum;
}

DZW_INLINE uint32_t dzw_saturate_to_byte(int32_t value) {
    uint32_t byte;
    __asm__("usat %0, #8, %1" : "=r"(byte) : "r"(value) : "cc");
    return byte;
}

/* These two choose for each signed half. */
DZW_INLINE uint32_t dzw_lesser_halves(uint32_t a, uint32_t b) {
    uint32_t chosen;
    __asm__("ssub16 %0, %1, %2\n\tsel %0, %2, %1" : "=&r"(chosen) : "r"(a), "r"(b) : "cc");
    return chosen;
}

DZW_INLINE uint32_t dzw_greater_halves(uint32_t a, uint32_t b) {
    uint32_t chosen;
    __asm__("ssub16 %0, %1, %2\n\tsel %0, %1, %2" : "=&r"(chosen) : "r"(a), "r"(b) : "cc");
    return chosen;
}

#endif
#endif
