/* Runs pushes through the engine in one call, for tests on this machine. */
#include "dozewood.h"

static dzw_engine engine;

static size_t drain(dzw_epoch *epochs, size_t taken, size_t room) {
    while (taken < room && dzw_take(&engine, &epochs[taken])) {
        taken++;
    }
    return taken;
}

/* Returns the number of epochs, or -1 if the engine refused a call. */
long run_pushes(const dzw_sensor *sensor, uint32_t start_ms, const dzw_sample *samples,
                const int64_t *counts, const int64_t *now_ms, size_t pushes, dzw_epoch *epochs,
                size_t room) {
    size_t taken = 0;
    if (dzw_start(&engine, sensor, start_ms) != DZW_OK) {
        return -1;
    }
    for (size_t i = 0; i < pushes; samples += counts[i++]) {
        if (dzw_push(&engine, samples, (size_t)counts[i], start_ms + (uint32_t)now_ms[i]) !=
            DZW_OK) {
            return -1;
        }
        taken = drain(epochs, taken, room);
    }
    dzw_finish(&engine);
    return (long)drain(epochs, taken, room);
}
