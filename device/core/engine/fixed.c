/* Division and clearing, without the compiler's library. */
#include "fixed.h"

uint32_t dzw_divide(uint32_t dividend, uint32_t divisor) {
#if defined(__ARM_FEATURE_IDIV) || defined(__riscv_div)
    return dividend / divisor;
#else
    uint32_t bit = 1;
    uint32_t quotient = 0;
    while (divisor <= dividend >> 1) {
        divisor <<= 1;
        bit <<= 1;
    }
    for (; bit != 0; bit >>= 1, divisor >>= 1) {
        if (dividend >= divisor) {
            dividend -= divisor;
            quotient |= bit;
        }
    }
    return quotient;
#endif
}

int32_t dzw_divide_nearest(int32_t dividend, uint32_t divisor) {
    const uint32_t size = dividend < 0 ? 0u - (uint32_t)dividend : (uint32_t)dividend;
    const int32_t quotient = (int32_t)dzw_divide(size + divisor / 2, divisor);
    return dividend < 0 ? -quotient : quotient;
}

void dzw_clear(void *memory, size_t size) {
    /* Without volatile, a compiler may turn the loop into a call to memset. */
    volatile uint8_t *bytes = (volatile uint8_t *)memory;
    while (size != 0) {
        bytes[--size] = 0;
    }
}
