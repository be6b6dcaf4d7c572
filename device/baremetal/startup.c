/* From reset to main, on Cortex-M and on RISC-V. image.ld gives the addresses. */
#include <stdint.h>

extern const uint32_t data_image[];
extern uint32_t data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void reset(void);
void boot(void);

void boot(void) {
    const uint32_t *source = data_image;
    for (volatile uint32_t *word = data_start; word < data_end; word++) {
        *word = *source++;
    }
    for (volatile uint32_t *word = bss_start; word < bss_end; word++) {
        *word = 0;
    }
    main();
    for (;;) {
    }
}

#ifdef __riscv

__asm__(".pushsection .vectors, \"ax\"\n"
        ".global reset\n"
        ".type reset, @function\n"
        "reset:\n"
        "    lui sp, %hi(stack_top)\n"
        "    addi t0, sp, %lo(stack_top)\n"
        "    mv sp, t0\n"
        "    tail boot\n"
        ".size reset, . - reset\n"
        ".popsection\n");

#else

#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0Cu)
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88u)

/* Interrupts stay masked: a pending one still ends a WFI, so none needs a handler or stack. */
void reset(void) {
    __asm__ volatile("cpsid i");
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= 0xFu << 20; /* the FPU, whose registers a compiler may use for integers */
    __asm__ volatile("dsb; isb" ::: "memory");
#endif
    boot();
}

/* A wearable that restarts loses less than one that stops. */
static void restart(void) {
    RESET_CONTROL = 0x05FA0004u;
    for (;;) {
    }
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void);
    void (*non_maskable_interrupt)(void);
    void (*hard_fault)(void);
} vectors = {stack_top, reset, restart, restart};

#endif
