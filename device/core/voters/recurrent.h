/* One step of a recurrent layer, from sums that hold its inputs and its last outputs. A score is
 * `sums[i] >> shift`, with `shift` 2 or more. Outputs and cells are in 1/1024, and start at 0. */
#ifndef DZW_RECURRENT_H
#define DZW_RECURRENT_H

#include <stdint.h>

void dzw_elman(const int32_t *sums, uint32_t units, uint32_t shift, int16_t *outputs);

/* `sums` has every unit's input gate, then the forget, cell and output gates. A cell gains at most
 * 1 a step, and stops at 16,384 either way. */
void dzw_lstm(const int32_t *sums, uint32_t units, uint32_t shift, int16_t *outputs,
              int32_t *cells);

#endif
