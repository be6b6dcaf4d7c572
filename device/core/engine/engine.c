/* Cuts the ticks into epochs, and gives each epoch out once its look-ahead has passed. */
#include "../dozewood.h"

#include "decide.h"
#include "fixed.h"
#include "frontend.h"
#include "generated.h"

#define DZW_MOST_MISSING_TICKS (DZW_EPOCH_TICKS * 3 / 10)

dzw_error dzw_start(dzw_engine *engine, const dzw_sensor *sensor, uint32_t now_ms) {
    if (!dzw_frontend_accepts(sensor)) {
        return DZW_ERROR_ARGUMENT;
    }
    dzw_clear(engine, sizeof *engine);
    dzw_frontend_start(&engine->frontend, sensor, now_ms);
    return DZW_OK;
}

dzw_error dzw_push(dzw_engine *engine, const dzw_sample *samples, size_t count, uint32_t now_ms) {
    if (engine->finished) {
        return DZW_ERROR_FINISHED;
    }
    if (engine->busy) {
        return DZW_ERROR_BUSY;
    }
    if (count > DZW_MAX_PUSH) {
        return DZW_ERROR_ARGUMENT;
    }
    dzw_frontend_push(&engine->frontend, samples, (uint32_t)count, now_ms);
    engine->busy = true;
    return DZW_OK;
}

void dzw_finish(dzw_engine *engine) {
    engine->finished = true;
}

/* Gathers ticks up to the end of the second, and measures it. False if the push has none left. */
static bool add_ticks(dzw_engine *engine) {
    uint8_t flags = 0;
    const uint32_t count = dzw_frontend_read(&engine->frontend, &engine->ticks[engine->tick],
                                             DZW_SECOND_TICKS - engine->tick, &flags);
    if (count == 0) {
        return false;
    }
    engine->flags |= flags;
    if (flags & DZW_FLAG_PARTIAL) {
        engine->missing = (uint16_t)(engine->missing + count);
    }

    engine->tick = (uint8_t)(engine->tick + count);
    if (engine->tick == DZW_SECOND_TICKS) {
        if (engine->missing <= DZW_MOST_MISSING_TICKS) {
            dzw_model_add_second(&engine->run.model, engine->ticks, engine->second);
        }
        engine->tick = 0;
        engine->second++;
    }
    return true;
}

/* Closes the epoch. False if the clock is still inside its last tick. */
static bool end_epoch(dzw_engine *engine) {
    dzw_run *const run = &engine->run;

    if (engine->frontend.next_ms > engine->frontend.length_ms) {
        return false;
    }
#ifdef DZW_TAKES_INPUTS
    dzw_end_inputs(engine);
#endif
    if (engine->missing > DZW_MOST_MISSING_TICKS) {
        engine->gap = true;
    } else {
        dzw_model_end_epoch(&run->model);
        uint8_t carried = engine->flags;
        for (uint32_t i = 0; i <= DZW_DELAY_EPOCHS; i++) {
            const uint8_t older = run->flags[i];
            run->flags[i] = carried;
            carried = older;
        }
        run->waiting++;
    }
    engine->missing = 0;
    engine->second = 0;
    engine->flags = 0;
    return true;
}

static void label_oldest(dzw_run *run, dzw_epoch *epoch) {
    const uint32_t ahead = --run->waiting;

    epoch->flags = run->flags[ahead];
    if (ahead != DZW_DELAY_EPOCHS) {
        epoch->flags |= DZW_FLAG_EDGE;
    }
    dzw_model_features(&run->model, run->labelled, ahead, epoch->features);
    dzw_model_vote(epoch->features, epoch->votes);
#ifdef DZW_VOTER_REMEMBERS
    dzw_model_step(&run->model, epoch->features, epoch->votes);
#endif
    dzw_decide(&run->smoother, epoch);
    if (run->labelled != DZW_HISTORY_EPOCHS) {
        epoch->flags |= DZW_FLAG_WARMUP;
        run->labelled++;
    }
}

bool dzw_take(dzw_engine *engine, dzw_epoch *epoch) {
    dzw_run *const run = &engine->run;

    while (engine->busy && !engine->gap && run->waiting <= DZW_DELAY_EPOCHS) {
        engine->busy = engine->second == DZW_EPOCH_SECONDS ? end_epoch(engine) : add_ticks(engine);
    }
    if (run->waiting > (engine->busy || engine->finished ? 0 : DZW_DELAY_EPOCHS)) {
        label_oldest(run, epoch);
    } else if (engine->gap) {
        dzw_clear(epoch, sizeof *epoch);
        epoch->label = DZW_LABEL_GAP;
        dzw_clear(run, sizeof *run);
        engine->gap = false;
    } else {
        return false;
    }
    epoch->index = engine->index++;
    return true;
}
