/* A network's inputs and weighted sums. Values are in 1/1024, from -32,767 to 32,767. */
#ifndef DZW_DENSE_H
#define DZW_DENSE_H

#include <stdint.h>

/* A feature as a z-score: (feature - centre) * gain >> shift, saturated. */
typedef struct {
    uint16_t feature;
    int16_t centre;
    int16_t gain; /* not negative, so the product is below 2^31 */
    uint8_t shift;
} dzw_network_input;

/* A feature of -32,768 has no value, and becomes 0: the mean in training. */
void dzw_scale_inputs(const dzw_network_input *inputs, uint32_t count, const int16_t *features,
                      int16_t *values);

/* For each of `rows`, sums[i] = starts[i] + its `width` weights times the values. `starts` may be
 * `sums`. A model is refused unless every sum fits 32 bits whatever the values. */
void dzw_weigh(const int16_t *weights, uint32_t rows, const int16_t *values, uint32_t width,
               const int32_t *starts, int32_t *sums);

/* outputs[i] = sums[i] >> shift, held within 0 to 32,767. */
void dzw_relu(const int32_t *sums, uint32_t units, uint32_t shift, int16_t *outputs);

#endif
