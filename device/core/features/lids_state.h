/* The memory of LIDS, in blocks of 5 seconds. */
#ifndef DZW_LIDS_STATE_H
#define DZW_LIDS_STATE_H

#include <stdint.h>

#define DZW_LIDS_ACTIVITY_BLOCKS 120u   /* 10 minutes */
#define DZW_LIDS_INACTIVITY_BLOCKS 360u /* 30 minutes */
#define DZW_LIDS_KNOTS 7u

typedef struct {
    uint32_t block;          /* ENMO above 0.02 g in this block so far, in 1/4096 g; below 2^22 */
    uint32_t activity_sum;   /* below 2^29 */
    uint32_t inactivity_sum; /* at most 360 * 25,600, so that 256 times it is below 2^32 */
    uint16_t blocks;         /* in inactivity_sum */
    uint16_t oldest_activity;
    uint16_t oldest_inactivity;
    uint32_t knots[DZW_LIDS_KNOTS]; /* LIDS at the edges of the epoch's blocks, in 1/65536 */
    uint16_t activity[DZW_LIDS_ACTIVITY_BLOCKS];     /* each block, packed */
    uint16_t inactivity[DZW_LIDS_INACTIVITY_BLOCKS]; /* 100 / (1 + activity_sum), in 1/256 */
} dzw_lids;

#endif
