/* A Cortex-M4F on QEMU's mps2-an386, with the host's files by semihosting. */
#include <string.h>

#include "mphalport.h"

enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYS_EXIT_EXTENDED = 0x20 };

static int semihost(int operation, long first, long second, long third) {
    const long arguments[] = {first, second, third};
    register int result __asm("r0") = operation;
    register const long *block __asm("r1") = arguments;
    __asm volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
    return result;
}

int host_open(const char *path, int writing) {
    return semihost(SYS_OPEN, (long)path, writing ? 5 : 1, strlen(path)); /* "wb" or "rb" */
}

int host_read(int file, void *bytes, int size) {
    return size - semihost(SYS_READ, file, (long)bytes, size);
}

int host_write(int file, const void *bytes, int size) {
    return size - semihost(SYS_WRITE, file, (long)bytes, size);
}

void host_exit(int code) {
    for (;;) {
        semihost(SYS_EXIT_EXTENDED, 0x20026, code, 0); /* the application has ended */
    }
}

void start(void) {
    *(volatile unsigned *)0xE000ED88 = 0xF << 20; /* CPACR: switch the FPU on */
    host_exit(main());
}

static void fault(void) {
    host_exit(4);
}

__attribute__((section(".vectors"))) void *const vectors[] = {(void *)0x20400000, start, fault,
                                                              fault};
