/* The GRU's training pass on a CPU. Sequences are [steps][batch][width]; the caller owns all memory.
   A weight named `_t` is [inputs][outputs], the transpose of torch's. Gradients are added to. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "smf.h"

/* Weight gradients are taken over about this many rows at a time, while those are still in the cache. */
enum { BLOCK_ROWS = 64 };

/* d_weight_t is [inputs + 1][outputs]: its last row is the bias. */
static void add_weight_gradient(const smf_kernels *k, size_t rows, size_t inputs, size_t outputs, const float *x,
                                const float *d_y, float *d_weight_t) {
    const float one = 1;
    k->product(inputs, outputs, rows, x, 1, inputs, d_y, NULL, d_weight_t);
    k->product(1, outputs, rows, &one, 0, 0, d_y, NULL, d_weight_t + inputs * outputs);
}

static size_t block_steps(size_t batch) { return (BLOCK_ROWS + batch - 1) / batch; }

/* How many floats of `scratch` any function here needs. */
SMF_API size_t smf_train_scratch(size_t batch, size_t h) {
    return block_steps(batch) * batch * (6 * h + SMF_LEVELS);
}

/* `states` has steps + 1 entries, of which the first is given. `saved` is 4 × h wide. */
SMF_API void smf_gru_forward(size_t steps, size_t batch, size_t h, const float *x, const float *input_weight_t,
                             const float *input_bias, const float *state_weight_t, const float *state_bias,
                             float *states, float *saved, float *scratch) {
    const smf_kernels *k = smf_choose_kernels();
    float *from_input = scratch, *from_state = scratch + batch * 3 * h;
    for (size_t first = 0; first < steps * batch; first += batch) {
        k->product(batch, 3 * h, h, x + first * h, h, 1, input_weight_t, input_bias, from_input);
        k->product(batch, 3 * h, h, states + first * h, h, 1, state_weight_t, state_bias, from_state);
        for (size_t b = 0, row = first; b < batch; b++, row++)
            k->gates(h, from_input + b * 3 * h, from_state + b * 3 * h, states + row * h,
                     states + (row + batch) * h, saved + row * 4 * h);
    }
}

/* `d_flow` holds the gradient of the outputs and leaves with that of x. `d_state` holds the gradient of
   the last state and leaves with that of the first. */
SMF_API void smf_gru_backward(size_t steps, size_t batch, size_t h, const float *x, const float *input_weight,
                              const float *state_weight, const float *states, const float *saved, float *d_flow,
                              float *d_state, float *d_input_weight_t, float *d_state_weight_t, float *scratch) {
    const smf_kernels *k = smf_choose_kernels();
    size_t block = block_steps(batch);
    float *d_from_input = scratch, *d_from_state = scratch + block * batch * 3 * h;
    for (size_t stop = steps, start; stop > 0; stop = start) {
        start = stop > block ? stop - block : 0;
        for (size_t t = stop; t-- > start;) {
            size_t local = (t - start) * batch;
            for (size_t b = 0, row = t * batch; b < batch; b++, row++)
                k->gates_backward(h, saved + row * 4 * h, states + row * h, d_flow + row * h, d_state + b * h,
                                  d_from_input + (local + b) * 3 * h, d_from_state + (local + b) * 3 * h);
            k->product(batch, h, 3 * h, d_from_state + local * 3 * h, 3 * h, 1, state_weight, NULL, d_state);
        }
        size_t rows = (stop - start) * batch, offset = start * batch * h;
        memset(d_flow + offset, 0, rows * h * sizeof(float));
        k->product(rows, h, 3 * h, d_from_input, 3 * h, 1, input_weight, NULL, d_flow + offset);
        add_weight_gradient(k, rows, h, 3 * h, x + offset, d_from_input, d_input_weight_t);
        add_weight_gradient(k, rows, h, 3 * h, states + offset, d_from_state, d_state_weight_t);
    }
}

/* The output layer and the cross-entropy summed over `rows`, with that sum's gradients. */
SMF_API double smf_output_loss(size_t rows, size_t h, const float *x, const float *weight, const float *weight_t,
                               const float *bias, const uint8_t *targets, float *d_x, float *d_weight_t,
                               float *scratch) {
    const smf_kernels *k = smf_choose_kernels();
    double loss = 0;
    for (size_t first = 0; first < rows; first += BLOCK_ROWS) {
        size_t count = rows - first < BLOCK_ROWS ? rows - first : BLOCK_ROWS;
        k->product(count, SMF_LEVELS, h, x + first * h, h, 1, weight_t, bias, scratch);
        for (size_t i = 0; i < count; i++) {
            float *row = scratch + i * SMF_LEVELS, wanted = row[targets[first + i]], peak;
            float total = k->weigh(SMF_LEVELS, row, 1, 0, row, &peak), share = 1 / total;
            loss += logf(total) + peak - wanted;
            for (int level = 0; level < SMF_LEVELS; level++) row[level] *= share;
            row[targets[first + i]] -= 1;
        }
        k->product(count, h, SMF_LEVELS, scratch, SMF_LEVELS, 1, weight, NULL, d_x + first * h);
        add_weight_gradient(k, count, h, SMF_LEVELS, x + first * h, scratch, d_weight_t);
    }
    return loss;
}
