/* The filters behind ActiGraph's counts, for one axis. */
#ifndef DZW_ACTIGRAPH_STATE_H
#define DZW_ACTIGRAPH_STATE_H

#include <stdbool.h>
#include <stdint.h>

#define DZW_COUNT_MODES 7u

typedef struct {
    int32_t modes[2][DZW_COUNT_MODES]; /* of two filters, in 1/2^22 g; within 2^28 */
    int32_t value;                     /* the last at 30 Hz, in 1/2^22 g; within 2^26 */
    int16_t ticks[3];                  /* the last, newest first */
    uint8_t in_use;                    /* the other filter warms up for the next epoch */
    bool started;
} dzw_actigraph;

#endif
