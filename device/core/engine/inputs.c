/* Checks each reading, hands it to the model's signals, and notices a sensor that fell silent. */
#include "inputs.h"

#ifdef DZW_TAKES_INPUTS

static bool is_in_range(uint32_t kind, int32_t value) {
    static const int32_t ranges[DZW_INPUT_KINDS][2] = {
        [DZW_INPUT_BEAT_INTERVAL] = {250, 2500}, [DZW_INPUT_HEART_RATE] = {2000, 25000},
        [DZW_INPUT_TEMPERATURE] = {-2000, 6000}, [DZW_INPUT_PROXIMAL_TEMPERATURE] = {-2000, 6000},
        [DZW_INPUT_COUNTS] = {0, 65535},         [DZW_INPUT_COUNTS_2] = {0, 65535},
        [DZW_INPUT_COUNTS_3] = {0, 65535},       [DZW_INPUT_CLOCK] = {0, 604799}};
    return kind < DZW_INPUT_KINDS && value >= ranges[kind][0] && value <= ranges[kind][1];
}

dzw_error dzw_input(dzw_engine *engine, uint32_t kind, int32_t value) {
    if (engine->finished) {
        return DZW_ERROR_FINISHED;
    }
    if (engine->busy) {
        return DZW_ERROR_BUSY;
    }
    if (!is_in_range(kind, value) || engine->readings[kind] == DZW_MOST_READINGS) {
        return DZW_ERROR_ARGUMENT;
    }
    engine->readings[kind]++;
    dzw_model_add_input(&engine->run.model, kind, value);
    return DZW_OK;
}

void dzw_end_inputs(dzw_engine *engine) {
    uint32_t heard = 0;
    for (uint32_t kind = 0; kind < DZW_INPUT_KINDS; kind++) {
        heard |= (uint32_t)(engine->readings[kind] != 0) << kind;
        engine->readings[kind] = 0;
    }
#ifdef DZW_IGNORES_SAMPLES
    /* The clock runs whether or not anyone wears the sensors. */
    engine->missing = (heard & ~(1u << DZW_INPUT_CLOCK)) != 0 ? 0 : DZW_EPOCH_TICKS;
    engine->flags = 0;
#endif
    if (!dzw_model_has_inputs(heard)) {
        engine->flags |= DZW_FLAG_DROPOUT;
    }
}

#endif
