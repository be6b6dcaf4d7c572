/* A sum over each minute of an unbroken run. */
#ifndef DZW_MINUTE_STATE_H
#define DZW_MINUTE_STATE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int32_t open;   /* this minute so far; within 2^28 */
    int32_t closed; /* the last whole minute */
    uint8_t epochs; /* of the minute that have ended: 1 or 2, and 0 at the start of a run */
    bool heard;     /* whether dzw_minute_add ran in this epoch */
} dzw_minute;

#endif
