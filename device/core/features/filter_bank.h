/* The energy in 40 bands from 0 to 50 Hz, once a minute. */
#ifndef DZW_FILTER_BANK_H
#define DZW_FILTER_BANK_H

#include "../dozewood.h"
#include "filter_bank_state.h"

/* The 100 ticks of that second of the epoch. */
void dzw_filter_bank_add(dzw_filter_bank *bank, const dzw_sample *ticks, uint32_t second);

/* Writes DZW_BANDS energies in 1/64 dB, from -313 to 60 dB. Channels 0 to 2 are the axes, and 3 is
 * their length less 1 g, up to 8 g. */
void dzw_filter_bank_measure(dzw_filter_bank *bank, uint32_t channel, int16_t *energies);

#endif
