/* The spectrum of a clip's beat intervals. */
#ifndef DZW_TACHOGRAM_H
#define DZW_TACHOGRAM_H

#include "beats.h"

/* Fills in the powers. `centre` is the intervals' mean. */
void dzw_tachogram_powers(const dzw_beats *beats, int32_t centre, dzw_beats_summary *summary);

#endif
