/* Keeps an epoch's values for the statistics that must see them all. */
#ifndef DZW_TRACE_H
#define DZW_TRACE_H

#include "../dozewood.h"
#include "trace_state.h"

/* Takes a second's values. Second 0 begins a new epoch. */
void dzw_trace_add(dzw_trace *trace, uint32_t second, const int16_t *values);

#endif
