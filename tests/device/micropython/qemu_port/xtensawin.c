/* A windowed Xtensa under QEMU's Linux user mode. */
#include <setjmp.h>
#include <string.h>

#include "py/mphal.h"
#include "py/persistentcode.h"

enum { SYS_OPEN = 8, SYS_READ = 12, SYS_WRITE = 13, SYS_MPROTECT = 82, SYS_EXIT = 118 };

static int call_linux(int number, long first, long second, long third) {
    register int result __asm("a2") = number;
    register long a6 __asm("a6") = first, a3 __asm("a3") = second, a4 __asm("a4") = third;
    __asm volatile("syscall" : "+r"(result) : "r"(a6), "r"(a3), "r"(a4) : "memory");
    return result;
}

int host_open(const char *path, int writing) {
    return call_linux(SYS_OPEN, (long)path, writing ? 0101 : 0, 0600); /* O_CREAT | O_WRONLY */
}

int host_read(int file, void *bytes, int size) {
    return call_linux(SYS_READ, file, (long)bytes, size);
}

int host_write(int file, const void *bytes, int size) {
    return call_linux(SYS_WRITE, file, (long)bytes, size);
}

void host_exit(int code) {
    for (;;) {
        call_linux(SYS_EXIT, code, 0, 0);
    }
}

/* As the ESP32 port does, this moves the code to a memory of its own, away from its constants. */
void *commit_code(void *code, unsigned size, void *relocations) {
    static uint32_t instruction_memory[1 << 16] __attribute__((aligned(4096)));
    call_linux(SYS_MPROTECT, (long)instruction_memory, sizeof instruction_memory, 7);
    mp_native_relocate(relocations, code, (uintptr_t)instruction_memory);
    memcpy(instruction_memory, code, size);
    memset(code, 0, size);
    return instruction_memory;
}

/* The test's script catches nothing, so an exception may as well end the run. */
int setjmp(jmp_buf place) {
    return 0;
}

void longjmp(jmp_buf place, int value) {
    host_exit(1);
}

void start(void) {
    host_exit(main());
}

/* MicroPython's own Xtensa assembler prints its errors. */
int printf(const char *text, ...) {
    host_exit(5);
}

int puts(const char *text) {
    host_exit(5);
}
