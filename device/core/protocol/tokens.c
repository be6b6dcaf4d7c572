/* Turns a feed's tokens back into the pushes that they stand for. */
#include "messages.h"

/* Each of the first four takes every value up to the one before it. */
enum {
    TOKEN_SMALL_DELTA = 0x80,
    TOKEN_TINY_DELTA = 0x40,
    TOKEN_REPEAT = 0x20,
    TOKEN_NEXT_PUSH = 0x10,
    TOKEN_BYTE_DELTA = 0x00,
    TOKEN_ABSOLUTE = 0x01,
    TOKEN_PUSH = 0x02,
    TOKEN_INPUT = 0x03,
    TOKEN_UNIT = 0x05,
    TOKEN_FINISH = 0x06
};

/* 0 for a token that does not exist. */
static uint32_t token_size(uint32_t token) {
    static const uint8_t sizes[TOKEN_NEXT_PUSH] = {[TOKEN_BYTE_DELTA] = 4, [TOKEN_ABSOLUTE] = 7,
                                                   [TOKEN_PUSH] = 6,
#ifdef DZW_TAKES_INPUTS
                                                   [TOKEN_INPUT] = 6,
#endif
                                                   [TOKEN_UNIT] = 3,       [TOKEN_FINISH] = 1};
    if (token < TOKEN_NEXT_PUSH) {
        return sizes[token];
    }
    return token < TOKEN_SMALL_DELTA ? 1 : 2;
}

/* Repeats the last sample until `count` are gathered. This is the loop that every sample takes. */
static bool gather_until(dzw_feed *feed, uint32_t count) {
    if (count > DZW_FEED_PUSH || count < feed->count) {
        return false;
    }
    const int16_t x = (int16_t)feed->last[0];
    const int16_t y = (int16_t)feed->last[1];
    const int16_t z = (int16_t)feed->last[2];
    const dzw_sample *end = feed->samples + count;
    for (dzw_sample *sample = feed->samples + feed->count; sample != end; sample++) {
        sample->axis[0] = x;
        sample->axis[1] = y;
        sample->axis[2] = z;
    }
    feed->count = count;
    return true;
}

/* `fields` holds x, y and z from the top down, `width` bits each, biased by half their range. */
static bool add_delta(dzw_feed *feed, uint32_t fields, uint32_t width) {
    const uint32_t range = 1u << width;
    for (uint32_t axis = 3; axis-- > 0; fields >>= width) {
        const uint32_t steps = (fields & (range - 1)) - range / 2;
        feed->last[axis] = (uint16_t)(feed->last[axis] + steps * feed->unit);
    }
    return gather_until(feed, feed->count + 1);
}

static bool push_gathered(dzw_feed *feed, dzw_engine *engine) {
    if (!gather_until(feed, feed->push_count)) {
        return false;
    }
    feed->count = 0;
    feed->now_ms += feed->push_ms;
    feed->draining = true;
    return dzw_push(engine, feed->samples, feed->push_count, feed->now_ms) == DZW_OK;
}

static bool obey_rare_token(dzw_feed *feed, dzw_engine *engine, const uint8_t *token) {
    if (token[0] == TOKEN_PUSH) {
        feed->push_count = token[1];
        feed->push_ms = dzw_get32(token + 2);
        return push_gathered(feed, engine);
    }
#ifdef DZW_TAKES_INPUTS
    if (token[0] == TOKEN_INPUT) {
        (void)dzw_input(engine, token[1], (int32_t)dzw_get32(token + 2)); /* as a board would */
        return true;
    }
#endif
    if (token[0] == TOKEN_UNIT) {
        feed->unit = dzw_get16(token + 1);
    } else {
        dzw_finish(engine);
        feed->draining = true;
    }
    return true;
}

static bool obey_token(dzw_feed *feed, dzw_engine *engine, const uint8_t *token) {
    const uint32_t first = token[0];
    if (first >= TOKEN_SMALL_DELTA) {
        return add_delta(feed, first << 8 | token[1], 5);
    }
    if (first >= TOKEN_TINY_DELTA) {
        return add_delta(feed, first, 2);
    }
    if (first >= TOKEN_REPEAT) {
        return gather_until(feed, feed->count + first - TOKEN_REPEAT + 1);
    }
    if (first >= TOKEN_NEXT_PUSH) {
        feed->push_ms += first - TOKEN_NEXT_PUSH - 8;
        return push_gathered(feed, engine);
    }
    if (first > TOKEN_ABSOLUTE) {
        return obey_rare_token(feed, engine, token);
    }
    if (first == TOKEN_BYTE_DELTA) {
        return add_delta(feed, (uint32_t)token[1] << 16 | (uint32_t)token[2] << 8 | token[3], 8);
    }
    for (uint32_t axis = 0; axis < 3; axis++) {
        feed->last[axis] = dzw_get16(token + 1 + 2 * axis);
    }
    return gather_until(feed, feed->count + 1);
}

bool dzw_decode_push(dzw_feed *feed, dzw_engine *engine) {
    while (feed->position < feed->size && !feed->draining) {
        const uint8_t *token = feed->block + feed->position;
        const uint32_t size = token_size(token[0]);
        feed->position += size;
        if (size == 0 || feed->position > feed->size || !obey_token(feed, engine, token)) {
            return false;
        }
    }
    return true;
}
