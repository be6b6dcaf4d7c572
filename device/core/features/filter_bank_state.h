/* The first 5.12 seconds of a minute, and room for their spectrum. */
#ifndef DZW_FILTER_BANK_STATE_H
#define DZW_FILTER_BANK_STATE_H

#include <stdbool.h>
#include <stdint.h>

#define DZW_FRAME_TICKS 512u
#define DZW_FRAME_PAIRS 256u
#define DZW_BANDS 40u

typedef struct {
    int32_t real;
    int32_t imaginary;
} dzw_complex;

typedef struct {
    bool in_second_epoch; /* of a minute */
    int16_t frame[DZW_FRAME_TICKS][3];
    dzw_complex points[DZW_FRAME_PAIRS];
} dzw_filter_bank;

#endif
