/* A base-2 logarithm, by a table and a straight line between its entries. */
#include "logarithm.h"

#include "../engine/fixed.h"

/* 32768 * log2(1 + i / 32) */
static const uint16_t log2_table[33] = {
    0,     1455,  2866,  4236,  5568,  6863,  8124,  9352,  10549, 11716, 12855,
    13968, 15055, 16117, 17156, 18173, 19168, 20143, 21098, 22034, 22952, 23852,
    24736, 25604, 26455, 27292, 28114, 28922, 29717, 30498, 31267, 32024, 32768};

uint32_t dzw_log2(uint32_t value) {
    const uint32_t whole = 31 - dzw_normalise(&value);
    const uint16_t *entry = &log2_table[(value << 1) >> 27];
    const uint32_t between = (value << 6) >> 16;
    return (whole << 15) + entry[0] + (((uint32_t)(entry[1] - entry[0]) * between) >> 16);
}
