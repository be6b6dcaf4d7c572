/* The logarithm that the angle, the entropies and the movement context share. */
#include "logarithm.h"

/* 32768 * log2(1 + i / 32) */
const uint16_t dzw_log2_table[33] = {0,     1455,  2866,  4236,  5568,  6863,  8124,  9352,  10549,
                                     11716, 12855, 13968, 15055, 16117, 17156, 18173, 19168, 20143,
                                     21098, 22034, 22952, 23852, 24736, 25604, 26455, 27292, 28114,
                                     28922, 29717, 30498, 31267, 32024, 32768};

uint32_t dzw_log2(uint32_t value) {
    return dzw_log2_inline(value);
}
