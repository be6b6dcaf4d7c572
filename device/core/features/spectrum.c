/* Radix 2, by decimation in time. Nothing is scaled on the way, so small bins keep their bits. */
#include "spectrum.h"

#include "sine.h"

uint32_t dzw_spectrum_place(uint32_t pair) {
    pair = (pair & 0x0Fu) << 4 | pair >> 4;
    pair = (pair & 0x33u) << 2 | (pair & 0xCCu) >> 2;
    return (pair & 0x55u) << 1 | (pair & 0xAAu) >> 1;
}

DZW_INLINE void turn_clockwise(dzw_complex *point, int32_t cosine, int32_t sine) {
    const int32_t real = point->real;
    point->real = dzw_times(real, cosine) + dzw_times(point->imaginary, sine);
    point->imaginary = dzw_times(point->imaginary, cosine) - dzw_times(real, sine);
}

void dzw_transform(dzw_complex *points) {
    for (uint32_t span = 1, step = DZW_FRAME_PAIRS; step > 1; span *= 2, step /= 2) {
        for (uint32_t first = 0; first < span; first++) {
            const int32_t cosine = dzw_cosine(first * step), sine = dzw_sine(first * step);
            for (uint32_t i = first; i < DZW_FRAME_PAIRS; i += 2 * span) {
                dzw_complex *const low = &points[i], *const high = &points[i + span];
                turn_clockwise(high, cosine, sine);
                const int32_t real = high->real, imaginary = high->imaginary;
                high->real = low->real - real;
                high->imaginary = low->imaginary - imaginary;
                low->real += real;
                low->imaginary += imaginary;
            }
        }
    }
}

void dzw_spectrum_bin(const dzw_complex *points, uint32_t bin, dzw_complex *result) {
    const dzw_complex *const own = &points[bin], *const mirror = &points[DZW_FRAME_PAIRS - bin];

    /* The odd values' part, then the even values'. */
    result->real = own->imaginary + mirror->imaginary;
    result->imaginary = mirror->real - own->real;
    turn_clockwise(result, dzw_cosine(bin), dzw_sine(bin));
    result->real += own->real + mirror->real;
    result->imaginary += own->imaginary - mirror->imaginary;
}
