/* Each tick takes the sample whose period it falls in. Nothing is filtered, so the noise in a tick,
 * and with it every feature, is the same at any sensor rate. */
#include "frontend.h"

#include "fixed.h"

/* How late a push may be, beyond an eighth of its nominal time, before that counts as a hole. */
#define DZW_SLACK_MS 250u

bool dzw_frontend_accepts(const dzw_sensor *sensor) {
    for (uint32_t axis = 0; axis < 3; axis++) {
        if (sensor->gain[axis] == 0) {
            return false;
        }
    }
    return sensor->rate_millihz >= DZW_MIN_RATE_MILLIHZ &&
           sensor->rate_millihz <= DZW_MAX_RATE_MILLIHZ && sensor->clip_counts != 0 &&
           sensor->clip_counts <= INT16_MAX;
}

void dzw_frontend_start(dzw_frontend *frontend, const dzw_sensor *sensor, uint32_t now_ms) {
    uint32_t calm_counts = sensor->clip_counts;

    /* Field by field, since assigning the struct would call memcpy. */
    for (uint32_t axis = 0; axis < 3; axis++) {
        const int32_t offset = sensor->offset[axis];
        const uint32_t room = (uint32_t)(offset < 0 ? offset - INT16_MIN : INT16_MAX - offset);
        const uint32_t room_counts = dzw_divide(room << 14, sensor->gain[axis]);
        calm_counts = room_counts < calm_counts ? room_counts : calm_counts;
        frontend->scaling[axis].gain = sensor->gain[axis];
        frontend->scaling[axis].bias = offset * 16384 + 8192;
        frontend->sensor.gain[axis] = sensor->gain[axis];
        frontend->sensor.offset[axis] = sensor->offset[axis];
    }
    frontend->calm = calm_counts * calm_counts;
    frontend->sensor.rate_millihz = sensor->rate_millihz;
    frontend->sensor.clip_counts = sensor->clip_counts;
    frontend->period = (uint32_t)dzw_divide_nearest(256000000, sensor->rate_millihz);
    frontend->clock_ms = now_ms;
}

void dzw_frontend_push(dzw_frontend *frontend, const dzw_sample *samples, uint32_t count,
                       uint32_t now_ms) {
    const uint32_t nominal_ms = (count * frontend->period + 128) >> 8;
    uint32_t length_ms = now_ms - frontend->clock_ms;
    uint32_t hole_ms = 0;

    if (length_ms > INT32_MAX) {
        length_ms = nominal_ms; /* the clock went back */
    } else if (length_ms > nominal_ms + nominal_ms / 8 + DZW_SLACK_MS) {
        hole_ms = length_ms - nominal_ms;
    } else if (count == 0) {
        return; /* the sensor was only polled early; its next samples will cover this time */
    }
    frontend->next_ms -= frontend->length_ms;
    frontend->length_ms = length_ms;
    frontend->hole_ms = hole_ms;
    frontend->clock_ms = now_ms;
    frontend->sample = samples;
    frontend->count = count;
    frontend->phase = (frontend->next_ms - hole_ms) * count; /* a hole adds to it as it passes */
}

/* How many ticks, up to `room`, fall in the next `time_ms`. */
static uint32_t ticks_within(uint32_t time_ms, uint32_t room) {
    if (time_ms >= room * DZW_TICK_MS) {
        return room;
    }
    /* This equals x / DZW_TICK_MS for x below 1,040. */
    return ((time_ms + DZW_TICK_MS - 1) * (65536u / DZW_TICK_MS + 1)) >> 16;
}

/* For any sample. Nearly all are calm, and need none of these checks. */
DZW_APART void calibrate_with_care(dzw_frontend *frontend, const dzw_sample *sample,
                                   dzw_sample *tick) {
    const dzw_sensor *const sensor = &frontend->sensor;
    const int32_t limit = sensor->clip_counts;

    for (uint32_t axis = 0; axis < 3; axis++) {
        const int32_t counts = sample->axis[axis];
        /* The product fits 32 bits. */
        int32_t value = ((counts * sensor->gain[axis] + 8192) >> 14) + sensor->offset[axis];
        if (counts >= limit || counts <= -limit) {
            frontend->clipped = true;
        }
        if (value > INT16_MAX || value < INT16_MIN) {
            value = value < 0 ? INT16_MIN : INT16_MAX;
            frontend->clipped = true;
        }
        tick->axis[axis] = (int16_t)value;
    }
}

DZW_INLINE int16_t scale(const dzw_scaling *scaling, int32_t counts) {
    return (int16_t)((counts * scaling->gain + scaling->bias) >> 14);
}

DZW_INLINE void calibrate(dzw_frontend *frontend, const dzw_sample *sample, dzw_sample *tick) {
    const int32_t x = sample->axis[0], y = sample->axis[1], z = sample->axis[2];
    if (dzw_square(x, y, z) >= frontend->calm) {
        calibrate_with_care(frontend, sample, tick);
        return;
    }
    tick->axis[0] = scale(&frontend->scaling[0], x);
    tick->axis[1] = scale(&frontend->scaling[1], y);
    tick->axis[2] = scale(&frontend->scaling[2], z);
}

DZW_APART void pick(dzw_frontend *frontend, dzw_sample *tick, const dzw_sample *end) {
    /* A tick at time t takes sample t * count / span. Both products are below 2^31. */
    const uint32_t span = frontend->length_ms - frontend->hole_ms;
    const uint32_t step = DZW_TICK_MS * frontend->count;
    const dzw_sample *sample = frontend->sample;
    uint32_t phase = frontend->phase;

    do {
        for (; phase >= span; phase -= span) {
            sample++;
        }
        calibrate(frontend, sample, tick);
        phase += step;
    } while (++tick != end);
    frontend->sample = sample;
    frontend->phase = phase;
}

uint32_t dzw_frontend_read(dzw_frontend *frontend, dzw_sample *ticks, uint32_t room,
                           uint8_t *flags) {
    uint32_t count = 0;

    if (frontend->next_ms < frontend->hole_ms) {
        count = ticks_within(frontend->hole_ms - frontend->next_ms, room);
        frontend->phase += count * DZW_TICK_MS * frontend->count;
        *flags |= DZW_FLAG_PARTIAL;
        for (uint32_t axis = 0; axis < 3; axis++) {
            for (uint32_t i = 0; i < count; i++) {
                ticks[i].axis[axis] = frontend->held.axis[axis];
            }
        }
    } else if (frontend->next_ms < frontend->length_ms) {
        count = ticks_within(frontend->length_ms - frontend->next_ms, room);
        pick(frontend, ticks, ticks + count);
        if (frontend->clipped) {
            *flags |= DZW_FLAG_CLIPPED;
            frontend->clipped = false;
        }
        for (uint32_t axis = 0; axis < 3; axis++) {
            frontend->held.axis[axis] = ticks[count - 1].axis[axis];
        }
    }
    frontend->next_ms += count * DZW_TICK_MS;
    return count;
}
