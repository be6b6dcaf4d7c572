/* Runs a fixed signal through the engine. dozewood/link/selftest.py makes the same one. */
#include "messages.h"

#define TEST_RATE_HZ 25u
#define TEST_SECONDS 480u
#define TEST_SEED 0x646F7A65u

/* Every 32 s brings a new posture and strength of noise, from still to 1 g. */
static uint32_t make_second(dzw_sample *samples, uint32_t second, uint32_t noise) {
    const uint32_t scene = second / 32;
    const uint32_t spread = 1u << (scene * 5 % 16 * 7 / 8);
    for (uint32_t i = 0; i < TEST_RATE_HZ; i++) {
        for (uint32_t axis = 0; axis < 3; axis++) {
            const int32_t gravity = (int32_t)((scene * 3 + axis * 5) % 8) * 700 - 2400;
            noise = noise * 1664525u + 1013904223u;
            const int32_t jolt = (int32_t)(noise >> 16 & (spread - 1)) - (int32_t)(spread / 2);
            samples[i].axis[axis] = (int16_t)(gravity + jolt);
        }
    }
    return noise;
}

#ifdef DZW_TAKES_INPUTS
static void give_inputs(dzw_engine *engine, uint32_t second) {
    static const uint16_t least[DZW_INPUT_KINDS] = {850, 6000, 3200, 3400, 0, 0, 0, 60000};
    for (uint32_t kind = 0; kind < DZW_INPUT_KINDS; kind++) {
        (void)dzw_input(engine, kind, (int32_t)(least[kind] + (second * (second + kind) & 255)));
    }
}
#endif

/* `result` is the count of epochs and the CRC of their details. */
static void digest_epochs(dzw_device *device, uint32_t result[2]) {
    while (dzw_take(&device->engine, &device->epoch)) {
        for (uint32_t position = 0; position < DZW_DETAIL_BYTES; position++) {
            const uint8_t byte = dzw_detail_byte(&device->epoch, position);
            result[1] = dzw_crc32(result[1], &byte, 1);
        }
        result[0]++;
    }
}

dzw_outcome dzw_on_self_test(dzw_device *device, dzw_link *link) {
    static const dzw_sensor sensor = {
        TEST_RATE_HZ * 1000, {16500, 16384, 16200}, {40, -25, 0}, 6000};
    dzw_sample *samples = device->feed.samples;
    uint32_t noise = TEST_SEED;
    uint32_t result[2];
    if (device->feed.active) {
        return DZW_REFUSED_STATE;
    }
    result[0] = 0;
    result[1] = 0;
    /* Whatever goes wrong in the engine shows in the digest. */
    (void)dzw_pause_recording(device);
    (void)dzw_start(&device->engine, &sensor, 0);
    for (uint32_t second = 0; second < TEST_SECONDS; second++) {
        noise = make_second(samples, second, noise);
#ifdef DZW_TAKES_INPUTS
        give_inputs(&device->engine, second);
#endif
        (void)dzw_push(&device->engine, samples, TEST_RATE_HZ, (second + 1) * 1000);
        digest_epochs(device, result);
    }
    dzw_finish(&device->engine);
    digest_epochs(device, result);
    (void)dzw_resume_recording(device);
    dzw_put32(dzw_reply(link, 4), result[0]);
    dzw_put32(dzw_reply(link, 4), result[1]);
    return DZW_DONE;
}
