/* Hands each record from the serial port to a contender, and sends back what it answers. */
#include <stdint.h>

#include "contender.h"
#include "emulator_map.h"

#define REGISTER(name) (((volatile uint32_t *)REGISTERS_ORIGIN)[name])

static double record[RECORD_BYTES / sizeof(double) + 1];
static double answer[32];

static void move(uint32_t direction, void *bytes, uint32_t size) {
    for (uint32_t done = 0; done < size;) {
        REGISTER(REGISTER_BUFFER) = (uint32_t)bytes + done;
        REGISTER(direction) = size - done;
        const uint32_t moved = REGISTER(REGISTER_MOVED);
        if (moved == 0) {
            __asm__ volatile("wfi" ::: "memory");
        }
        done += moved;
    }
}

int main(void) {
    REGISTER(REGISTER_PORT) = PORT_SERIAL;
    for (;;) {
        move(REGISTER_RECEIVE, record, RECORD_BYTES);
        move(REGISTER_SEND, answer, contend(record, answer));
    }
}
