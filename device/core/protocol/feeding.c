/* Runs a host's recording through the engine, a block at a time, and returns each epoch whole. */
#include "messages.h"

enum { FEED_DETAILS = 1, FEED_KEEP = 2 };
enum { WANTS_SAMPLES = 1, WANTS_INPUTS = 2 };

#define DETAIL_AT 3u
#define DETAIL_PIECE (DZW_MAX_FRAME - DETAIL_AT)

#if DZW_DETAIL_BYTES > 255 * DETAIL_PIECE
#error "An epoch's details need more pieces than one byte can number."
#endif

void dzw_end_feed(dzw_device *device) {
    if (device->feed.active) {
        device->feed.active = false;
        (void)dzw_resume_recording(device);
    }
}

dzw_outcome dzw_on_feed_begin(dzw_device *device, dzw_link *link, const uint8_t *fields) {
    dzw_feed *feed = &device->feed;
    dzw_sensor sensor;
    sensor.rate_millihz = dzw_get32(fields);
    for (uint32_t axis = 0; axis < 3; axis++) {
        sensor.gain[axis] = dzw_get16(fields + 4 + 2 * axis);
        sensor.offset[axis] = (int16_t)dzw_get16(fields + 10 + 2 * axis);
    }
    sensor.clip_counts = dzw_get16(fields + 16);

    (void)dzw_pause_recording(device);
    dzw_fill_bytes((uint8_t *)feed, 0, sizeof *feed);
    feed->active = true;
    feed->unit = 1;
    feed->heard_ms = device->now_ms;
    if (dzw_start(&device->engine, &sensor, 0) != DZW_OK) {
        dzw_end_feed(device);
        return DZW_REFUSED_RANGE;
    }
    dzw_put16(dzw_reply(link, 2), DZW_FEED_BLOCK);
#if defined(DZW_IGNORES_SAMPLES)
    *dzw_reply(link, 1) = WANTS_INPUTS;
#elif defined(DZW_TAKES_INPUTS)
    *dzw_reply(link, 1) = WANTS_SAMPLES | WANTS_INPUTS;
#endif
    return DZW_DONE;
}

dzw_outcome dzw_on_feed_options(dzw_device *device, const uint8_t *fields) {
    const uint32_t offered = device->board->scratch_pages ? FEED_DETAILS | FEED_KEEP : FEED_DETAILS;
    if (fields[0] & ~offered) {
        return DZW_REFUSED_RANGE;
    }
    if (device->feed.epochs > 0) {
        return DZW_REFUSED_STATE;
    }
    device->feed.options = fields[0];
    if (fields[0] & FEED_KEEP) {
        dzw_log_begin_run(&device->logs[DZW_SCRATCH_LOG], dzw_get48(fields + 1));
    }
    return DZW_DONE;
}

void dzw_on_feed_data(dzw_feed *feed, const uint8_t *frame, uint32_t size) {
    size -= DZW_FIELDS_AT;
    if (frame[1] == feed->frames && feed->position == 0 && feed->size + size <= DZW_FEED_BLOCK) {
        dzw_copy_bytes(feed->block + feed->size, frame + DZW_FIELDS_AT, size);
        feed->size += size;
        feed->frames++;
    }
}

/* Works until there is an epoch or the block is used up. False if a token is bad. */
static bool advance_feed(dzw_device *device) {
    dzw_feed *feed = &device->feed;
    while (!(feed->draining && dzw_take(&device->engine, &device->epoch))) {
        feed->draining = false;
        if (feed->position == feed->size) {
            feed->position = 0;
            feed->size = 0;
            return true;
        }
        if (!dzw_decode_push(feed, &device->engine)) {
            return false;
        }
    }
    feed->epochs++;
    if (feed->options & FEED_KEEP) {
        (void)dzw_store_epoch(device, &device->logs[DZW_SCRATCH_LOG]);
    }
    return true;
}

/* The feed moves only when the host has all that came before, so a repeat changes nothing. */
dzw_outcome dzw_on_feed_run(dzw_device *device, dzw_link *link, const uint8_t *fields) {
    dzw_feed *feed = &device->feed;
    const uint32_t received = dzw_get32(fields + 1);
    if (fields[0] == feed->frames && received == feed->epochs && !advance_feed(device)) {
        dzw_end_feed(device);
        return DZW_REFUSED_RANGE;
    }
    link->detail_due = (feed->options & FEED_DETAILS) && received < feed->epochs;
    link->detail_piece = 0;
    *dzw_reply(link, 1) = feed->frames;
    dzw_put32(dzw_reply(link, 4), feed->epochs);
    return DZW_DONE;
}

uint8_t dzw_detail_byte(const dzw_epoch *epoch, uint32_t position) {
    const uint32_t votes_at = 6 + DZW_CLASS_COUNT;
    const uint32_t features_at = votes_at + 4 * DZW_VOTE_COUNT;
    if (position >= features_at) {
        position -= features_at;
        return (uint8_t)((uint16_t)epoch->features[position / 2] >> position % 2 * 8);
    }
    if (position >= votes_at) {
        position -= votes_at;
        return (uint8_t)(epoch->votes[position / 4] >> position % 4 * 8);
    }
    if (position >= 6) {
        return epoch->probability[position - 6];
    }
    if (position >= 4) {
        return position == 4 ? epoch->label : epoch->flags;
    }
    return (uint8_t)(epoch->index >> position * 8);
}

size_t dzw_detail_next(const dzw_device *device, dzw_link *link, uint8_t frame[DZW_MAX_FRAME]) {
    uint32_t position = link->detail_piece * DETAIL_PIECE;
    size_t size = DETAIL_AT;
    frame[0] = DZW_DETAIL;
    frame[1] = (uint8_t)device->feed.epochs;
    frame[2] = link->detail_piece++;
    while (size < DZW_MAX_FRAME && position < DZW_DETAIL_BYTES) {
        frame[size++] = dzw_detail_byte(&device->epoch, position++);
    }
    link->detail_due = position < DZW_DETAIL_BYTES;
    return size;
}
