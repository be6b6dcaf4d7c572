/* The 64-bit helpers that GCC calls, since its own library for the ESP8266 has no windows. */
#include <stdint.h>

typedef union {
    uint64_t whole;
    struct {
        uint32_t low, high;
    } half;
} wide;

uint64_t __muldi3(uint64_t left, uint64_t right);
uint64_t __umulsidi3(uint32_t left, uint32_t right);
uint64_t __ashldi3(uint64_t value, int count);
uint64_t __lshrdi3(uint64_t value, int count);
int64_t __ashrdi3(int64_t value, int count);

uint64_t __umulsidi3(uint32_t left, uint32_t right) {
    const uint32_t lows = (left & 0xFFFF) * (right & 0xFFFF);
    const uint32_t first = (left >> 16) * (right & 0xFFFF) + (lows >> 16);
    const uint32_t second = (left & 0xFFFF) * (right >> 16) + (first & 0xFFFF);
    wide product;
    product.half.low = left * right;
    product.half.high = (left >> 16) * (right >> 16) + (first >> 16) + (second >> 16);
    return product.whole;
}

uint64_t __muldi3(uint64_t left, uint64_t right) {
    const wide a = {left}, b = {right};
    wide product = {__umulsidi3(a.half.low, b.half.low)};
    product.half.high += a.half.low * b.half.high + a.half.high * b.half.low;
    return product.whole;
}

uint64_t __ashldi3(uint64_t value, int count) {
    wide result = {value};
    for (; count > 0; count--) {
        result.half.high = result.half.high << 1 | result.half.low >> 31;
        result.half.low <<= 1;
    }
    return result.whole;
}

uint64_t __lshrdi3(uint64_t value, int count) {
    wide result = {value};
    for (; count > 0; count--) {
        result.half.low = result.half.low >> 1 | result.half.high << 31;
        result.half.high >>= 1;
    }
    return result.whole;
}

int64_t __ashrdi3(int64_t value, int count) {
    const uint64_t sign = value < 0 ? UINT64_MAX : 0;
    return (int64_t)(__lshrdi3((uint64_t)value ^ sign, count) ^ sign);
}
