/* What the movement signal keeps from tick to tick. */
#ifndef DZW_MOVEMENT_STATE_H
#define DZW_MOVEMENT_STATE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int32_t sum;      /* of this second's ticks; within 2^20 */
    int32_t last_sum; /* of the second before */
    int16_t least;
    int16_t most;
} dzw_movement_axis;

typedef struct {
    dzw_movement_axis axis[3];
    uint16_t swing;  /* of the last second: the length of the axes' ranges, in 1/2048 g */
    uint16_t turn;   /* how far its mean lay from the mean before it, in 1/1600 g */
    uint8_t epochs;  /* measured so far; stops at 255 */
    bool in_second;  /* least and most hold a tick */
    bool has_second; /* last_sum holds a second */
    bool stirred;    /* a second of this epoch was not still */
} dzw_movement;

#endif
