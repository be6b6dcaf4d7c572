/* A square root, by a table and a straight line between its entries. */
#include "root.h"

#include "../engine/fixed.h"

/* sqrt((32 + i) * 2^25) - 32768 */
static const uint16_t root_table[97] = {
    0,     508,   1008,  1502,  1988,  2467,  2940,  3407,  3868,  4323,  4772,  5217,  5656,
    6090,  6519,  6944,  7364,  7780,  8192,  8600,  9003,  9403,  9799,  10191, 10580, 10965,
    11347, 11726, 12101, 12474, 12843, 13209, 13573, 13934, 14291, 14647, 14999, 15349, 15697,
    16041, 16384, 16724, 17062, 17398, 17731, 18062, 18391, 18718, 19043, 19366, 19686, 20005,
    20322, 20637, 20951, 21262, 21572, 21879, 22186, 22490, 22793, 23094, 23394, 23691, 23988,
    24283, 24576, 24868, 25158, 25447, 25735, 26021, 26305, 26589, 26871, 27151, 27431, 27709,
    27985, 28261, 28535, 28808, 29080, 29351, 29620, 29889, 30156, 30422, 30687, 30951, 31214,
    31475, 31736, 31995, 32254, 32511, 32768};

uint32_t dzw_root(uint32_t value) {
    if (value == 0) {
        return 0;
    }
    const uint32_t shift = dzw_normalise(&value);
    value >>= shift & 1; /* only an even shift has a whole root */
    const uint16_t *entry = &root_table[(value >> 25) - 32];
    const uint32_t between = (value << 7) >> 17;
    const uint32_t root = ((entry[0] + 32768u) << 15) + (uint32_t)(entry[1] - entry[0]) * between;
    return ((root >> (14 + shift / 2)) + 1) >> 1;
}
