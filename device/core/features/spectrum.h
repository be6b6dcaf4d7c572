/* The spectrum of 512 real values, by an FFT of 256 complex ones. */
#ifndef DZW_SPECTRUM_H
#define DZW_SPECTRUM_H

#include "filter_bank_state.h"

/* Where the values 2 * `pair` and the next must stand: in the real and the imaginary part. */
uint32_t dzw_spectrum_place(uint32_t pair);

/* In place. The values' sizes add up to under 2^30, so no sum here or below leaves 32 bits. */
void dzw_transform(dzw_complex *points);

/* Twice that bin of the spectrum, from the transformed points. `bin` is 1 to 255. */
void dzw_spectrum_bin(const dzw_complex *points, uint32_t bin, dzw_complex *result);

#endif
