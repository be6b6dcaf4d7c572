/* The logarithm that the angle, the entropies and the movement context share. */
#ifndef DZW_LOGARITHM_H
#define DZW_LOGARITHM_H

#include <stdint.h>

/* In 1/32768, within 0.0003 of the truth, and below 2^20. `value` is not 0. */
uint32_t dzw_log2(uint32_t value);

#endif
