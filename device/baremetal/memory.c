/* The functions that a compiler may call for a struct's copy, even in freestanding code. */
#include <stddef.h>

void *memcpy(void *to, const void *from, size_t size);
void *memset(void *to, int value, size_t size);

/* The stores are volatile so that the compiler cannot turn these loops into calls to themselves. */

void *memcpy(void *to, const void *from, size_t size) {
    volatile unsigned char *target = to;
    const unsigned char *source = from;
    while (size--) {
        *target++ = *source++;
    }
    return to;
}

void *memset(void *to, int value, size_t size) {
    volatile unsigned char *target = to;
    while (size--) {
        *target++ = (unsigned char)value;
    }
    return to;
}
