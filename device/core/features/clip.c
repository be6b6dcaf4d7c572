/* Each epoch has a tally, and a clip joins the last four. */
#include "clip.h"

#include "../engine/fixed.h"

static void tally_widen(dzw_tally *tally, int32_t least, int32_t most) {
    if (tally->count == 0 || least < tally->least) {
        tally->least = (int16_t)least;
    }
    if (tally->count == 0 || most > tally->most) {
        tally->most = (int16_t)most;
    }
}

void dzw_tally_add(dzw_tally *tally, int32_t value) {
    tally_widen(tally, value, value);
    tally->sum += value;
    tally->count++;
}

int16_t dzw_tally_mean(const dzw_tally *tally) {
    return (int16_t)(tally->count == 0 ? DZW_NO_VALUE
                                       : dzw_divide_nearest(tally->sum, tally->count));
}

void dzw_clip_add(dzw_clip *clip, int32_t value) {
    dzw_tally_add(&clip->ring[clip->open], value);
}

void dzw_clip_add_difference(dzw_clip *clip, int16_t first, int16_t second) {
    if (first != DZW_NO_VALUE && second != DZW_NO_VALUE) {
        dzw_clip_add(clip, first - second);
    }
}

void dzw_clip_end_epoch(dzw_clip *clip, dzw_clip_summary *summary) {
    dzw_tally whole;
    dzw_clear(&whole, sizeof whole);
    whole.least = whole.most = DZW_NO_VALUE;
    for (const dzw_tally *part = clip->ring; part != clip->ring + DZW_CLIP_EPOCHS; part++) {
        if (part->count != 0) {
            tally_widen(&whole, part->least, part->most);
            whole.sum += part->sum;
            whole.count = (uint16_t)(whole.count + part->count);
        }
    }
    summary->latest = dzw_tally_mean(&clip->ring[clip->open]);
    summary->mean = dzw_tally_mean(&whole);
    summary->min = whole.least;
    summary->max = whole.most;
    summary->range = (int16_t)(whole.count == 0 ? DZW_NO_VALUE : whole.most - whole.least);

    clip->open = (uint8_t)((clip->open + 1u) % DZW_CLIP_EPOCHS);
    dzw_clear(&clip->ring[clip->open], sizeof whole);
}
