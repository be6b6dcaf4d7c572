/* Elman's and the LSTM's units, as PyTorch defines them. */
#include "recurrent.h"

#include "logistic.h"

#define DZW_MOST_CELL ((int32_t)1 << 24)

/* In 1/1024. tanh(x) = 2 * logistic(2x) - 1. */
static int32_t hyperbolic_tangent(int32_t score) {
    return ((dzw_logistic(2 * score) + 8) >> 4) - 1024;
}

/* value * logistic(score), to the nearest. In two parts, so that 2^24 * 2^15 needs no 64 bits. */
static int32_t gated(int32_t value, int32_t score) {
    const int32_t gate = dzw_logistic(score);
    const int32_t low = (int32_t)((uint32_t)value & 1023u);
    return ((value >> 10) * gate + ((low * gate + 16384) >> 10)) >> 5;
}

void dzw_elman(const int32_t *sums, uint32_t units, uint32_t shift, int16_t *outputs) {
    for (uint32_t i = 0; i < units; i++) {
        outputs[i] = (int16_t)hyperbolic_tangent(sums[i] >> shift);
    }
}

void dzw_lstm(const int32_t *sums, uint32_t units, uint32_t shift, int16_t *outputs,
              int32_t *cells) {
    for (uint32_t i = 0; i < units; i++) {
        const int32_t fresh = hyperbolic_tangent(sums[2 * units + i] >> shift);
        int32_t cell = gated(cells[i], sums[units + i] >> shift) + gated(fresh, sums[i] >> shift);
        if (cell > DZW_MOST_CELL) {
            cell = DZW_MOST_CELL;
        } else if (cell < -DZW_MOST_CELL) {
            cell = -DZW_MOST_CELL;
        }
        cells[i] = cell;
        outputs[i] = (int16_t)gated(hyperbolic_tangent(cell), sums[3 * units + i] >> shift);
    }
}
