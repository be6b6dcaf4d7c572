/* From votes to smoothed probabilities and a label. */
#ifndef DZW_DECIDE_H
#define DZW_DECIDE_H

#include "../dozewood.h"

/* Reads the epoch's votes and features; writes its probabilities and label. */
void dzw_decide(dzw_smoother *smoother, dzw_epoch *epoch);

#endif
