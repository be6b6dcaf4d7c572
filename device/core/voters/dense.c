/* Products are 16 by 16 bits and sums are 32, so a Cortex-M0+ needs no helper. */
#include "dense.h"

static int16_t held_within(int32_t value, int32_t least) {
    if (value < least) {
        return (int16_t)least;
    }
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value);
}

void dzw_scale_inputs(const dzw_network_input *inputs, uint32_t count, const int16_t *features,
                      int16_t *values) {
    for (uint32_t i = 0; i < count; i++) {
        const dzw_network_input *input = &inputs[i];
        const int32_t feature = features[input->feature];
        const int32_t distance = feature == INT16_MIN ? 0 : feature - input->centre;
        values[i] = held_within(distance * input->gain >> input->shift, -INT16_MAX);
    }
}

void dzw_weigh(const int16_t *weights, uint32_t rows, const int16_t *values, uint32_t width,
               const int32_t *starts, int32_t *sums) {
    for (uint32_t row = 0; row < rows; row++) {
        int32_t sum = starts[row];
        for (uint32_t i = 0; i < width; i++) {
            sum += (int32_t)weights[i] * values[i];
        }
        sums[row] = sum;
        weights += width;
    }
}

void dzw_relu(const int32_t *sums, uint32_t units, uint32_t shift, int16_t *outputs) {
    for (uint32_t i = 0; i < units; i++) {
        outputs[i] = held_within(sums[i] >> shift, 0);
    }
}
