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
    /* Field by field, since assigning the struct would call memcpy. */
    for (uint32_t axis = 0; axis < 3; axis++) {
        frontend->sensor.gain[axis] = sensor->gain[axis];
        frontend->sensor.offset[axis] = sensor->offset[axis];
    }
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
    frontend->samples = samples;
    frontend->count = (uint16_t)count;
    frontend->index = 0;
}

/* How many ticks, up to `room`, fall in the next `time_ms`. */
static uint32_t ticks_within(uint32_t time_ms, uint32_t room) {
    if (time_ms >= room * DZW_TICK_MS) {
        return room;
    }
    return ((time_ms + DZW_TICK_MS - 1) * 1639u) >> 16; /* equals x / 40 for x below 1,040 */
}

static void pick(dzw_frontend *frontend, dzw_sample *tick, uint32_t count) {
    /* A tick at time t takes sample t * count / span. Both products are below 2^31. */
    const uint32_t span = frontend->length_ms - frontend->hole_ms;
    const uint32_t step = DZW_TICK_MS * frontend->count;
    uint32_t index = frontend->index;
    uint32_t phase = (frontend->next_ms - frontend->hole_ms) * frontend->count - index * span;

    for (const dzw_sample *end = tick + count; tick != end; tick++, phase += step) {
        for (; phase >= span; phase -= span) {
            index++;
        }
        const dzw_sample *sample = &frontend->samples[index];
        tick->axis[0] = sample->axis[0];
        tick->axis[1] = sample->axis[1];
        tick->axis[2] = sample->axis[2];
    }
    frontend->index = (uint16_t)index;
}

/* Calibrates one axis in place. Returns whether it clipped. */
static bool calibrate(const dzw_sensor *sensor, uint32_t axis, dzw_sample *tick, uint32_t count) {
    const int32_t gain = sensor->gain[axis];
    const int32_t offset = sensor->offset[axis];
    const int32_t limit = sensor->clip_counts;
    bool clipped = false;

    for (const dzw_sample *end = tick + count; tick != end; tick++) {
        const int32_t counts = tick->axis[axis];
        int32_t value = ((counts * gain + 8192) >> 14) + offset; /* the product fits 32 bits */
        if (counts >= limit || counts <= -limit) {
            clipped = true;
        }
        if (value > INT16_MAX || value < INT16_MIN) {
            value = value < 0 ? INT16_MIN : INT16_MAX;
            clipped = true;
        }
        tick->axis[axis] = (int16_t)value;
    }
    return clipped;
}

uint32_t dzw_frontend_read(dzw_frontend *frontend, dzw_sample *ticks, uint32_t room,
                           uint8_t *flags) {
    uint32_t count = 0;

    if (frontend->next_ms < frontend->hole_ms) {
        count = ticks_within(frontend->hole_ms - frontend->next_ms, room);
        *flags |= DZW_FLAG_PARTIAL;
        for (uint32_t axis = 0; axis < 3; axis++) {
            for (uint32_t i = 0; i < count; i++) {
                ticks[i].axis[axis] = frontend->held.axis[axis];
            }
        }
    } else if (frontend->next_ms < frontend->length_ms) {
        count = ticks_within(frontend->length_ms - frontend->next_ms, room);
        pick(frontend, ticks, count);
        for (uint32_t axis = 0; axis < 3; axis++) {
            if (calibrate(&frontend->sensor, axis, ticks, count)) {
                *flags |= DZW_FLAG_CLIPPED;
            }
            frontend->held.axis[axis] = ticks[count - 1].axis[axis];
        }
    }
    frontend->next_ms += count * DZW_TICK_MS;
    return count;
}
