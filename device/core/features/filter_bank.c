/* A frame is stretched to fill 16 bits, windowed and transformed. Each band is then summed at a
 * scale of its own, so that quiet bands are as precise as loud ones. */
#include "filter_bank.h"

#include "logarithm.h"
#include "magnitude.h"
#include "root.h"
#include "sine.h"
#include "spectrum.h"

#define DZW_BANK_SECOND_TICKS 100u
#define DZW_WIDEST_BAND 13u /* bins from edge to edge */
#define DZW_BIN_BITS 11u
#define DZW_SILENCE (-20037) /* 20 log10(2^-52) */
#define DZW_OCTAVE 49321     /* 20 log10(2), in 1/8192 dB */

/* 2^18 * (0.54 - 0.46 cos(2 pi i / 5999)): the start of a minute's Hamming window */
static const uint16_t frame_window[DZW_FRAME_TICKS] = {
    20972, 20972, 20972, 20972, 20973, 20973, 20974, 20975, 20976, 20977, 20978, 20980, 20981,
    20983, 20984, 20986, 20988, 20991, 20993, 20995, 20998, 21001, 21004, 21007, 21010, 21013,
    21016, 21020, 21023, 21027, 21031, 21035, 21039, 21044, 21048, 21053, 21057, 21062, 21067,
    21072, 21077, 21083, 21088, 21094, 21100, 21105, 21111, 21118, 21124, 21130, 21137, 21144,
    21150, 21157, 21164, 21172, 21179, 21186, 21194, 21202, 21210, 21218, 21226, 21234, 21242,
    21251, 21260, 21268, 21277, 21286, 21295, 21305, 21314, 21324, 21334, 21343, 21353, 21363,
    21374, 21384, 21395, 21405, 21416, 21427, 21438, 21449, 21460, 21472, 21483, 21495, 21507,
    21519, 21531, 21543, 21555, 21568, 21581, 21593, 21606, 21619, 21632, 21646, 21659, 21673,
    21686, 21700, 21714, 21728, 21742, 21756, 21771, 21786, 21800, 21815, 21830, 21845, 21860,
    21876, 21891, 21907, 21923, 21939, 21955, 21971, 21987, 22003, 22020, 22037, 22054, 22070,
    22088, 22105, 22122, 22140, 22157, 22175, 22193, 22211, 22229, 22247, 22266, 22284, 22303,
    22322, 22340, 22359, 22379, 22398, 22417, 22437, 22457, 22476, 22496, 22517, 22537, 22557,
    22578, 22598, 22619, 22640, 22661, 22682, 22703, 22725, 22746, 22768, 22790, 22811, 22833,
    22856, 22878, 22900, 22923, 22946, 22968, 22991, 23015, 23038, 23061, 23085, 23108, 23132,
    23156, 23180, 23204, 23228, 23253, 23277, 23302, 23326, 23351, 23376, 23402, 23427, 23452,
    23478, 23503, 23529, 23555, 23581, 23607, 23634, 23660, 23687, 23714, 23740, 23767, 23795,
    23822, 23849, 23877, 23904, 23932, 23960, 23988, 24016, 24044, 24073, 24101, 24130, 24159,
    24188, 24217, 24246, 24275, 24304, 24334, 24364, 24393, 24423, 24453, 24484, 24514, 24544,
    24575, 24606, 24637, 24668, 24699, 24730, 24761, 24793, 24824, 24856, 24888, 24920, 24952,
    24984, 25017, 25049, 25082, 25115, 25147, 25180, 25214, 25247, 25280, 25314, 25347, 25381,
    25415, 25449, 25483, 25518, 25552, 25587, 25621, 25656, 25691, 25726, 25761, 25796, 25832,
    25867, 25903, 25939, 25975, 26011, 26047, 26083, 26120, 26156, 26193, 26230, 26267, 26304,
    26341, 26379, 26416, 26454, 26491, 26529, 26567, 26605, 26643, 26682, 26720, 26759, 26798,
    26836, 26875, 26914, 26954, 26993, 27033, 27072, 27112, 27152, 27192, 27232, 27272, 27312,
    27353, 27393, 27434, 27475, 27516, 27557, 27598, 27640, 27681, 27723, 27765, 27806, 27848,
    27890, 27933, 27975, 28018, 28060, 28103, 28146, 28189, 28232, 28275, 28318, 28362, 28405,
    28449, 28493, 28537, 28581, 28625, 28670, 28714, 28759, 28803, 28848, 28893, 28938, 28983,
    29029, 29074, 29120, 29166, 29211, 29257, 29303, 29350, 29396, 29442, 29489, 29536, 29582,
    29629, 29676, 29724, 29771, 29818, 29866, 29913, 29961, 30009, 30057, 30105, 30154, 30202,
    30251, 30299, 30348, 30397, 30446, 30495, 30544, 30594, 30643, 30693, 30742, 30792, 30842,
    30892, 30943, 30993, 31043, 31094, 31145, 31196, 31247, 31298, 31349, 31400, 31452, 31503,
    31555, 31607, 31659, 31711, 31763, 31815, 31867, 31920, 31973, 32025, 32078, 32131, 32184,
    32238, 32291, 32345, 32398, 32452, 32506, 32560, 32614, 32668, 32722, 32777, 32831, 32886,
    32941, 32996, 33051, 33106, 33161, 33217, 33272, 33328, 33383, 33439, 33495, 33551, 33608,
    33664, 33720, 33777, 33834, 33890, 33947, 34004, 34062, 34119, 34176, 34234, 34292, 34349,
    34407, 34465, 34523, 34581, 34640, 34698, 34757, 34816, 34874, 34933, 34992, 35052, 35111,
    35170, 35230, 35289, 35349, 35409, 35469, 35529, 35589, 35650, 35710, 35771, 35831, 35892,
    35953, 36014, 36075, 36136, 36198, 36259, 36321, 36383, 36444, 36506, 36568, 36631, 36693,
    36755, 36818, 36881, 36943, 37006, 37069, 37132, 37195, 37259, 37322, 37386, 37450, 37513,
    37577, 37641, 37705, 37770, 37834};

/* A band rises from its edge to the next, and falls to the one after. */
static const uint16_t band_edges[DZW_BANDS + 2] = {
    0,   6,   12,  18,  24,  30,  36,  42,  48,  54,  60,  67,  73,  79,
    85,  91,  97,  104, 110, 116, 122, 129, 135, 141, 147, 154, 160, 166,
    173, 179, 185, 192, 198, 205, 211, 217, 224, 230, 237, 243, 250, 256};

void dzw_filter_bank_add(dzw_filter_bank *bank, const dzw_sample *ticks, uint32_t second) {
    const uint32_t first = second * DZW_BANK_SECOND_TICKS;
    for (uint32_t axis = 0; axis < 3; axis++) {
        for (uint32_t i = 0; i < DZW_BANK_SECOND_TICKS && first + i < DZW_FRAME_TICKS; i++) {
            bank->frame[first + i][axis] = ticks[i].axis[axis];
        }
    }
}

static int32_t channel_of(const int16_t *axes, uint32_t channel) {
    if (channel < 3) {
        return axes[channel];
    }
    const int32_t enmo = (int32_t)dzw_root(dzw_square(axes[0], axes[1], axes[2])) - DZW_ONE_G;
    return enmo > INT16_MAX ? INT16_MAX : enmo;
}

/* Fills the points in 1/2^(21 + lift) g, and returns the lift. Their sizes add up to under 2^30. */
static uint32_t window_frame(dzw_filter_bank *bank, uint32_t channel) {
    uint32_t used_bits = 0;
    for (uint32_t pair = 0; pair < DZW_FRAME_PAIRS; pair++) {
        const int32_t even = channel_of(bank->frame[2 * pair], channel);
        const int32_t odd = channel_of(bank->frame[2 * pair + 1], channel);
        dzw_complex *const point = &bank->points[dzw_spectrum_place(pair)];
        point->real = even * frame_window[2 * pair];
        point->imaginary = odd * frame_window[2 * pair + 1];
        used_bits |= (uint32_t)((even ^ (even >> 31)) | (odd ^ (odd >> 31)));
    }
    const uint32_t lift = 15 - dzw_bit_length(used_bits);
    for (dzw_complex *point = bank->points; point != bank->points + DZW_FRAME_PAIRS; point++) {
        point->real = (point->real * (1 << lift) + 256) >> 9;
        point->imaginary = (point->imaginary * (1 << lift) + 256) >> 9;
    }
    return lift;
}

static int16_t band_energy(const dzw_complex *points, const uint16_t *edges, uint32_t lift) {
    const uint32_t rise = (uint32_t)(edges[1] - edges[0]), fall = (uint32_t)(edges[2] - edges[1]);
    uint32_t sizes[DZW_WIDEST_BAND][2];
    uint32_t used_bits = 1u << (DZW_BIN_BITS - 1);

    for (uint32_t i = 1; i < rise + fall; i++) {
        dzw_complex bin;
        dzw_spectrum_bin(points, edges[0] + i, &bin);
        sizes[i][0] = dzw_magnitude(bin.real);
        sizes[i][1] = dzw_magnitude(bin.imaginary);
        used_bits |= sizes[i][0] | sizes[i][1];
    }
    const uint32_t drop = dzw_bit_length(used_bits) - DZW_BIN_BITS;
    uint32_t sum = 0; /* powers below 2^23, and weights that add up to 273 at most */
    for (uint32_t i = 1; i < rise + fall; i++) {
        const uint32_t real = sizes[i][0] >> drop, imaginary = sizes[i][1] >> drop;
        const uint32_t weight_of_bin = i < rise ? i * fall : (rise + fall - i) * rise;
        sum += (real * real + imaginary * imaginary) * weight_of_bin;
    }
    if (sum == 0) {
        return DZW_SILENCE;
    }
    /* The bins are in 1/2^(22 + lift) g, and the power is their square over 512. */
    const int32_t whole_octaves = 2 * ((int32_t)drop - (int32_t)lift) - 53;
    const int32_t octaves = (int32_t)dzw_log2(sum) - (int32_t)dzw_log2(rise * fall);
    return (int16_t)((dzw_times(octaves + whole_octaves * 32768, DZW_OCTAVE) + 64) >> 7);
}

void dzw_filter_bank_measure(dzw_filter_bank *bank, uint32_t channel, int16_t *energies) {
    const uint32_t lift = window_frame(bank, channel);
    dzw_transform(bank->points);
    for (uint32_t band = 0; band < DZW_BANDS; band++) {
        energies[band] = band_energy(bank->points, &band_edges[band], lift);
    }
}
