/* What the movement signal keeps from second to second. */
#ifndef DZW_MOVEMENT_STATE_H
#define DZW_MOVEMENT_STATE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int32_t last_sums[3]; /* of each axis over the last second; within 2^20 */
    uint16_t swing;       /* of the last second: the length of the axes' ranges, in 1/2048 g */
    uint16_t turn;        /* how far its mean lay from the mean before it, in 1/1600 g */
    uint8_t epochs;       /* measured so far; stops at 255 */
    bool has_second;      /* last_sums holds a second */
    bool stirred;         /* a second of this epoch was not still */
} dzw_movement;

#endif
