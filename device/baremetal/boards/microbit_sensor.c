/* The micro:bit v1's accelerometer, polled at 50 Hz and 8 g: an MMA8653 up to v1.3, and an
 * LSM303AGR on v1.5. It has run against a model of their registers, and never on hardware. */
#include "microbit_sensor.h"

#define WORD(address) (*(volatile uint32_t *)(address))

#define PIN_CONFIG(pin) WORD(0x50000700u + 4u * (pin))
#define BUS_START_RX WORD(0x40003000u)
#define BUS_START_TX WORD(0x40003008u)
#define BUS_STOP WORD(0x40003014u)
#define BUS_RESUME WORD(0x40003020u)
#define BUS_STOPPED WORD(0x40003104u)
#define BUS_RECEIVED WORD(0x40003108u)
#define BUS_SENT WORD(0x4000311Cu)
#define BUS_FAILED WORD(0x40003124u)
#define BUS_AFTER_BYTE WORD(0x40003200u)
#define BUS_ENABLE WORD(0x40003500u)
#define BUS_CLOCK_PIN WORD(0x40003508u)
#define BUS_DATA_PIN WORD(0x4000350Cu)
#define BUS_RX WORD(0x40003518u)
#define BUS_TX WORD(0x4000351Cu)
#define BUS_FREQUENCY WORD(0x40003524u)
#define BUS_ADDRESS WORD(0x40003588u)

enum { CLOCK_PIN = 0, DATA_PIN = 30, OPEN_DRAIN = 6 << 8 };
enum { THEN_SUSPEND = 1, THEN_STOP = 2 };
enum { NEW_SAMPLE = 0x08, PUSH_MS = 500 };

typedef struct {
    uint8_t address;
    uint8_t identity[2];    /* a register and its value */
    uint8_t settings[3][2]; /* likewise: stand by, set the range, start */
    uint8_t status;         /* the three axes follow it */
    uint8_t high_byte;      /* of each axis: 0 or 1 */
} chip;

static const chip chips[] = {
    {0x1D, {0x0D, 0x5A}, {{0x2A, 0x00}, {0x0E, 0x02}, {0x2A, 0x21}}, 0x00, 0},
    /* On the LSM303AGR, a register's top bit makes a read run on to the next ones. */
    {0x19, {0x0F, 0x33}, {{0x20, 0x07}, {0x23, 0xA8}, {0x20, 0x47}}, 0x27 | 0x80, 1},
};
static const chip *found;

/* Gives up after some milliseconds, since a byte takes 25 microseconds. */
static bool await(volatile uint32_t *event) {
    for (uint32_t tries = 0; tries < 4000u && !BUS_FAILED; tries++) {
        if (*event) {
            *event = 0;
            return true;
        }
    }
    return false;
}

static bool stop(bool succeeded) {
    BUS_FAILED = 0;
    BUS_AFTER_BYTE = 0;
    BUS_STOP = 1;
    return await(&BUS_STOPPED) && succeeded;
}

static bool select_register(uint8_t name) {
    BUS_AFTER_BYTE = BUS_SENT = BUS_RECEIVED = BUS_STOPPED = 0;
    BUS_TX = name;
    BUS_START_TX = 1;
    return await(&BUS_SENT);
}

static bool write_register(const uint8_t setting[2]) {
    if (!select_register(setting[0])) {
        return stop(false);
    }
    BUS_TX = setting[1];
    return stop(await(&BUS_SENT));
}

static bool read_registers(uint8_t first, uint8_t *values, uint32_t count) {
    if (!select_register(first)) {
        return stop(false);
    }
    for (uint32_t i = 0; i < count; i++) {
        BUS_AFTER_BYTE = i + 1u < count ? THEN_SUSPEND : THEN_STOP;
        if (i == 0) {
            BUS_START_RX = 1;
        } else {
            BUS_RESUME = 1;
        }
        if (!await(&BUS_RECEIVED)) {
            return stop(false);
        }
        values[i] = (uint8_t)BUS_RX;
    }
    return await(&BUS_STOPPED);
}

static bool holds(const uint8_t setting[2]) {
    uint8_t value;
    return read_registers(setting[0], &value, 1) && value == setting[1];
}

/* Reading each setting back also tells a chip from QEMU's stub, which only knows its identity. */
static bool start_chip(const chip *candidate) {
    BUS_ADDRESS = candidate->address;
    bool answers = holds(candidate->identity);
    for (uint32_t i = 0; answers && i < 3u; i++) {
        answers = write_register(candidate->settings[i]) && holds(candidate->settings[i]);
    }
    return answers;
}

void microbit_start_sensor(dzw_sensor *sensor) {
    PIN_CONFIG(CLOCK_PIN) = PIN_CONFIG(DATA_PIN) = OPEN_DRAIN;
    BUS_CLOCK_PIN = CLOCK_PIN;
    BUS_DATA_PIN = DATA_PIN;
    BUS_FREQUENCY = 0x06680000u; /* 400 kHz */
    BUS_ENABLE = 5;
    for (size_t i = 0; !found && i < sizeof chips / sizeof chips[0]; i++) {
        if (start_chip(&chips[i])) {
            const uint16_t gain = DZW_GAIN(4096u);
            *sensor = (dzw_sensor){50000u, {gain, gain, gain}, {0, 0, 0}, 32704u};
            found = &chips[i];
        }
    }
}

/* Gives how many samples it read: 0 or 1. */
static size_t poll(dzw_sample *sample, dzw_sensor_health *health) {
    uint8_t status, values[7];
    if (!read_registers(found->status, &status, 1) ||
        ((status & NEW_SAMPLE) && !read_registers(found->status, values, sizeof values))) {
        *health = DZW_SENSOR_BUS_ERROR;
        return 0;
    }
    if (!(status & NEW_SAMPLE)) {
        return 0;
    }
    for (uint32_t axis = 0; axis < 3u; axis++) {
        const uint8_t *pair = &values[1u + 2u * axis];
        sample->axis[axis] = (int16_t)(pair[found->high_byte] << 8 | pair[!found->high_byte]);
    }
    return 1;
}

bool board_sense(board_reading *reading) {
    static dzw_sample samples[32];
    static size_t count;
    static dzw_sensor_health health;
    static uint32_t polled_ms, pushed_ms;
    uint32_t now_ms = board_now_ms();
    if (found && now_ms - polled_ms >= MICROBIT_POLL_MS) {
        polled_ms = now_ms;
        count += poll(&samples[count], &health);
    }
    if (now_ms - pushed_ms < PUSH_MS && count < sizeof samples / sizeof samples[0]) {
        return false;
    }
    bool stalled = found && count == 0 && health == DZW_SENSOR_OK;
    *reading = (board_reading){samples, count, stalled ? DZW_SENSOR_STALLED : health};
    pushed_ms = now_ms;
    count = 0;
    health = DZW_SENSOR_OK;
    return true;
}
