/* The intervals are joined by straight lines and read every 500 ms back from the last beat. Only
 * the 48 bins up to 0.4 Hz are wanted, so each is summed directly. */
#include "tachogram.h"

#include "../engine/fixed.h"
#include "scales.h"

#define DZW_TACHOGRAM_POINTS 240u
#define DZW_TACHOGRAM_STEP_MS 500
#define DZW_POWER_PER_MS2 1800u

static void tachogram_read(const dzw_beats *beats, int32_t centre, int16_t *points) {
    const uint16_t *interval = &beats->intervals[beats->count - 1];
    int32_t back_ms = 0; /* from the beat that ends `interval` */
    for (uint32_t i = 0; i < DZW_TACHOGRAM_POINTS; i++, back_ms += DZW_TACHOGRAM_STEP_MS) {
        for (; interval != beats->intervals && back_ms >= *interval; interval--) {
            back_ms -= *interval;
        }
        const int32_t slope = interval == beats->intervals ? 0 : interval[-1] - *interval;
        points[i] = (int16_t)(*interval + dzw_divide_nearest(slope * back_ms, *interval) - centre);
    }
}

/* The square of a quarter of the sum against a cosine that starts `phase` points into its turn. */
static uint32_t tachogram_square(const int16_t *points, uint32_t bin, uint32_t phase) {
    static const int16_t cosines[DZW_TACHOGRAM_POINTS / 2 + 1] = {
        2048,  2047,  2045,  2042,  2037,  2030,  2023,  2014,  2003,  1991,  1978,  1964,  1948,
        1931,  1912,  1892,  1871,  1848,  1825,  1800,  1774,  1746,  1718,  1688,  1657,  1625,
        1592,  1557,  1522,  1486,  1448,  1410,  1370,  1330,  1289,  1247,  1204,  1160,  1115,
        1070,  1024,  977,   930,   882,   833,   784,   734,   684,   633,   582,   530,   478,
        426,   373,   320,   267,   214,   161,   107,   54,    0,     -54,   -107,  -161,  -214,
        -267,  -320,  -373,  -426,  -478,  -530,  -582,  -633,  -684,  -734,  -784,  -833,  -882,
        -930,  -977,  -1024, -1070, -1115, -1160, -1204, -1247, -1289, -1330, -1370, -1410, -1448,
        -1486, -1522, -1557, -1592, -1625, -1657, -1688, -1718, -1746, -1774, -1800, -1825, -1848,
        -1871, -1892, -1912, -1931, -1948, -1964, -1978, -1991, -2003, -2014, -2023, -2030, -2037,
        -2042, -2045, -2047, -2048};
    int32_t sum = 4096; /* 240 times 2,250 times 2,048: below 2^31 */
    for (uint32_t i = 0; i < DZW_TACHOGRAM_POINTS; i++) {
        sum += points[i] *
               cosines[phase > DZW_TACHOGRAM_POINTS / 2 ? DZW_TACHOGRAM_POINTS - phase : phase];
        phase += bin;
        if (phase >= DZW_TACHOGRAM_POINTS) {
            phase -= DZW_TACHOGRAM_POINTS;
        }
    }
    return (uint32_t)((sum >> 13) * (sum >> 13)); /* the points span 2,250, so this is below 2^31 */
}

void dzw_tachogram_powers(const dzw_beats *beats, int32_t centre, dzw_beats_summary *summary) {
    static const uint8_t bands[4][2] = {{1, 4}, {5, 18}, {19, 48}, {0, 48}}; /* in 1/120 Hz */
    int16_t points[DZW_TACHOGRAM_POINTS];
    uint32_t powers[4]; /* by Parseval's theorem, below 2.3 * 10^9 */

    tachogram_read(beats, centre, points);
    dzw_clear(powers, sizeof powers);
    for (uint32_t bin = 1; bin <= 48; bin++) {
        const uint32_t power = tachogram_square(points, bin, 0) +
                               tachogram_square(points, bin, DZW_TACHOGRAM_POINTS * 3 / 4);
        for (uint32_t band = 0; band < 4; band++) {
            if (bin >= bands[band][0] && bin <= bands[band][1]) {
                /* The trapezium rule gives a band's ends half their weight. */
                powers[band] += power >> (bin == bands[band][0] || bin == bands[band][1]);
            }
        }
    }
    summary->vlf = dzw_log_level(powers[0], DZW_POWER_PER_MS2);
    summary->lf = dzw_log_level(powers[1], DZW_POWER_PER_MS2);
    summary->hf = dzw_log_level(powers[2], DZW_POWER_PER_MS2);
    summary->power = dzw_log_level(powers[3], DZW_POWER_PER_MS2);
    summary->lf_hf =
        (int16_t)((dzw_wide_log2(powers[1] + 1u) - dzw_wide_log2(powers[2] + 1u)) >> 6);
}
