/* The BBC micro:bit v1 (nRF51822): USB serial at 115,200 baud, a clock, and the log in flash.
 * It has run in QEMU, and never on hardware. */
#include "../board.h"
#include "microbit_sensor.h"

#define WORD(address) (*(volatile uint32_t *)(address))

#define DEVICE_ID ((const volatile uint32_t *)0x10000060u)
#define START_CRYSTAL WORD(0x40000000u)
#define PINS_HIGH WORD(0x50000508u)
#define PINS_OUTPUT WORD(0x50000518u)
#define PIN_CONFIG(pin) WORD(0x50000700u + 4u * (pin))
#define ENABLE_INTERRUPTS WORD(0xE000E100u)
#define CLEAR_INTERRUPTS WORD(0xE000E280u)

#define UART_START_RX WORD(0x40002000u)
#define UART_START_TX WORD(0x40002008u)
#define UART_RECEIVED WORD(0x40002108u)
#define UART_SENT WORD(0x4000211Cu)
#define UART_INTERRUPTS WORD(0x40002304u)
#define UART_ENABLE WORD(0x40002500u)
#define UART_TX_PIN WORD(0x4000250Cu)
#define UART_RX_PIN WORD(0x40002514u)
#define UART_RX WORD(0x40002518u)
#define UART_TX WORD(0x4000251Cu)
#define UART_BAUD WORD(0x40002524u)

#define TIMER_START WORD(0x40008000u)
#define TIMER_CAPTURE WORD(0x40008044u)
#define TIMER_RANG WORD(0x40008140u)
#define TIMER_INTERRUPTS WORD(0x40008304u)
#define TIMER_WIDTH WORD(0x40008508u)
#define TIMER_PRESCALER WORD(0x40008510u)
#define TIMER_ALARM WORD(0x40008540u)
#define TIMER_CAPTURED WORD(0x40008544u)

#define FLASH_READY WORD(0x4001E400u)
#define FLASH_MODE WORD(0x4001E504u)
#define FLASH_ERASE WORD(0x4001E508u)

enum { TX_PIN = 24, RX_PIN = 25 };
enum { READ_ONLY, WRITING, ERASING };
enum { WAKING_INTERRUPTS = 1 << 2 | 1 << 8 }; /* the UART's and TIMER0's */

/* The log lies above the image at a fixed place, so that it survives a new model. */
enum { PAGE_BYTES = 1024, LOG_ORIGIN = 64 * PAGE_BYTES, LOG_PAGES = 184, SCRATCH_PAGES = 8 };

static void finish_flash(void) {
    while (!FLASH_READY) {
    }
}

static void set_flash_mode(uint32_t mode) {
    finish_flash();
    FLASH_MODE = mode;
    finish_flash();
}

static void read_flash(void *context, uint32_t address, uint8_t *data, uint32_t size) {
    (void)context;
    const volatile uint8_t *cells = (const volatile uint8_t *)LOG_ORIGIN + address;
    while (size--) {
        *data++ = *cells++;
    }
}

static bool program_flash(void *context, uint32_t address, const uint8_t *data, uint32_t size) {
    (void)context;
    bool kept = true;
    set_flash_mode(WRITING);
    for (uint32_t at = 0; at < size; at += 4u) {
        uint32_t word = 0;
        for (uint32_t i = 0; i < 4u; i++) {
            word |= (uint32_t)data[at + i] << 8u * i;
        }
        WORD(LOG_ORIGIN + address + at) = word;
        finish_flash();
        kept &= WORD(LOG_ORIGIN + address + at) == word;
    }
    set_flash_mode(READ_ONLY);
    return kept;
}

static bool erase_flash(void *context, uint32_t address) {
    (void)context;
    set_flash_mode(ERASING);
    FLASH_ERASE = LOG_ORIGIN + address;
    set_flash_mode(READ_ONLY);
    return true;
}

static void start_serial(void) {
    PINS_HIGH = PINS_OUTPUT = 1u << TX_PIN;
    PIN_CONFIG(RX_PIN) = 0; /* an input */
    UART_TX_PIN = TX_PIN;
    UART_RX_PIN = RX_PIN;
    UART_BAUD = 0x01D7E000u;
    UART_ENABLE = 4;
    UART_INTERRUPTS = 1u << 2; /* on UART_RECEIVED */
    UART_START_RX = UART_START_TX = 1;
}

static void start_timer(void) {
    START_CRYSTAL = 1;
    TIMER_WIDTH = 3;             /* 32 bits */
    TIMER_PRESCALER = 4;         /* 1 MHz */
    TIMER_INTERRUPTS = 1u << 16; /* on TIMER_RANG */
    TIMER_START = 1;
}

static uint32_t now_us(void) {
    TIMER_CAPTURE = 1;
    return TIMER_CAPTURED;
}

void board_start(dzw_board *board) {
    start_timer();
    start_serial();
    ENABLE_INTERRUPTS = WAKING_INTERRUPTS;
    microbit_start_sensor(&board->sensor);
    board->flash = (dzw_flash){NULL, read_flash, program_flash, erase_flash, PAGE_BYTES, 4};
    board->log_pages = LOG_PAGES;
    board->scratch_pages = SCRATCH_PAGES;
    for (uint32_t i = 0; i < DZW_ID_BYTES; i++) {
        board->id[i] = (uint8_t)(DEVICE_ID[i / 4u] >> 8u * (i % 4u));
    }
}

/* The timer wraps in 71 minutes, and the main loop asks many times a second. */
uint32_t board_now_ms(void) {
    static uint32_t counted_us, now_ms;
    uint32_t passed_ms = (now_us() - counted_us) / 1000u;
    counted_us += passed_ms * 1000u;
    return now_ms += passed_ms;
}

size_t board_receive(uint8_t *bytes, size_t room) {
    size_t size = 0;
    while (size < room && UART_RECEIVED) {
        UART_RECEIVED = 0;
        bytes[size++] = (uint8_t)UART_RX;
    }
    return size;
}

void board_send(const uint8_t *bytes, size_t size) {
    while (size--) {
        UART_SENT = 0;
        UART_TX = *bytes++;
        while (!UART_SENT) {
        }
    }
}

/* Input that arrives after the test leaves its interrupt pending, which ends the WFI. */
void board_sleep(void) {
    TIMER_ALARM = now_us() + MICROBIT_POLL_MS * 1000u;
    TIMER_RANG = 0;
    (void)TIMER_RANG; /* the write must land before the interrupt is cleared */
    CLEAR_INTERRUPTS = WAKING_INTERRUPTS;
    if (!UART_RECEIVED) {
        __asm__ volatile("wfi" ::: "memory");
    }
}
