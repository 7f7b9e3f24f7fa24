/* The network's training pass on a CPU, forward and back, for one thread's share of a batch.

   Sequences are [steps][batch][width], and the caller owns all memory. Weights come twice: `forth` as in a
   model file, each matrix [inputs][outputs] and then its bias, and `back` with each matrix transposed in its
   place. The gradient is laid out like `forth`. */
#include <math.h>
#include <string.h>

#include "../c/smf.h"
#include "panels.h"

/* Weight gradients are taken over about this many rows at a time, while those are still in the cache. */
enum { BLOCK_ROWS = 128 };

static const float ZEROS[1024]; /* a bias as wide as any layer */

static size_t block_steps(size_t batch) { return (BLOCK_ROWS + batch - 1) / batch; }

/* `features` and `hidden` are multiples of SMF_WIDTH_MULTIPLE. Where `is_pruned`, the GRU's blocks of zeros may be
   skipped, and their gradients are then left as they were. */
typedef struct {
    size_t steps, batch, features, hidden, layers, bfloat16, int16, is_pruned;
} smf_pass;

typedef struct {
    const smf_kernels *kernels;
    /* Integers would round a rare level's gradient to nothing, and leave it likely enough to click. So the output
       layer goes back in `floating`. */
    smf_format format, floating;
    size_t steps, batch, h;
    int is_pruned;
    smf_packed weights[2];
    float *rows[2], *packed[2]; /* each holds a block of rows */
    float *flow;                /* the input layer's output, then each layer's states, each led by one more step */
    float *saved, *d_flow, *d_state;
} workspace;

static size_t larger(size_t a, size_t b) { return a > b ? a : b; }

/* Shares `memory` out, and returns the floats needed. NULL only measures. */
static size_t place(workspace *w, const smf_pass *p, float *memory) {
    size_t h = p->hidden, rows = p->steps * p->batch, widest = larger(larger(3 * h, SMF_LEVELS), p->features), used = 0;
    size_t block = smf_packed_floats(block_steps(p->batch) * p->batch, widest);
    size_t matrix = larger(smf_packed_floats(h, widest), smf_packed_floats(widest, h));
    *w = (workspace){.kernels = smf_choose_kernels(), .format = smf_choose_format((int)p->bfloat16, (int)p->int16),
                     .floating = smf_choose_format((int)p->bfloat16, 0), .steps = p->steps, .batch = p->batch, .h = h,
                     .is_pruned = (int)p->is_pruned};
    float **arrays[] = {&w->weights[0].words, &w->weights[1].words, w->rows, w->rows + 1, w->packed, w->packed + 1,
                        &w->flow, &w->saved, &w->d_flow, &w->d_state};
    size_t sizes[] = {matrix, matrix, block, block, block, block, (p->layers + 1) * (rows + p->batch) * h,
                      p->layers * rows * 4 * h, rows * h, p->batch * h};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; used += sizes[i++]) *arrays[i] = memory ? memory + used : NULL;
    return used;
}

SMF_API size_t smf_pass_floats(const smf_pass *pass) {
    workspace measured;
    return place(&measured, pass, NULL);
}

static void pack(const smf_format *f, size_t rows, size_t columns, const float *from, int is_pruned, smf_packed *to) {
    *to = (smf_packed){rows, columns, to->words, 1, is_pruned};
    f->pack(f, from, to);
}

static void multiply(const workspace *w, const smf_format *f, size_t rows, const float *x, int weight, const float *bias, float *y) {
    f->multiply(f, rows, x, &w->weights[weight], bias, y, w->packed[0]);
}

/* `back` is NULL, or the weights whose gradient this is. */
static void add_gradient(const workspace *w, const smf_format *f, size_t rows, size_t inputs, size_t outputs, const float *x,
                         const float *d_y, const smf_packed *back, float *gradient) {
    const float one = 1;
    smf_packed a = {.words = w->packed[0]}, b = {.words = w->packed[1]};
    pack(f, rows, inputs, x, 0, &a);
    pack(f, rows, outputs, d_y, 0, &b);
    f->add_outer(f, &a, &b, back, gradient);
    w->kernels->product(1, outputs, rows, &one, 0, 0, d_y, NULL, gradient + inputs * outputs, outputs);
}

static size_t block_rows(const workspace *w, size_t first) {
    size_t left = w->steps * w->batch - first;
    return left < BLOCK_ROWS ? left : BLOCK_ROWS;
}

static void input_forward(workspace *w, size_t width, const float *features, const float *forth, float *out) {
    pack(&w->format, width, w->h, forth, 0, &w->weights[0]);
    for (size_t first = 0, rows; (rows = block_rows(w, first)) > 0; first += rows) {
        multiply(w, &w->format, rows, features + first * width, 0, forth + width * w->h, out + first * w->h);
        w->kernels->rectify(rows * w->h, out + first * w->h);
    }
}

static void input_backward(const workspace *w, size_t width, const float *features, const float *out, float *gradient) {
    for (size_t first = 0, rows; (rows = block_rows(w, first)) > 0; first += rows) {
        for (size_t i = first * w->h; i < (first + rows) * w->h; i++) w->d_flow[i] = out[i] > 0 ? w->d_flow[i] : 0;
        add_gradient(w, &w->format, rows, width, w->h, features + first * width, w->d_flow + first * w->h, NULL, gradient);
    }
}

/* `states` has steps + 1 entries, of which the first is given. `saved` is 4 × h wide. */
static void gru_forward(workspace *w, const float *x, const float *forth, float *states, float *saved) {
    size_t h = w->h, batch = w->batch;
    const float *state_forth = forth + (h + 1) * 3 * h;
    float *from_input = w->rows[0], *from_state = w->rows[1];
    pack(&w->format, h, 3 * h, forth, w->is_pruned, &w->weights[0]);
    pack(&w->format, h, 3 * h, state_forth, w->is_pruned, &w->weights[1]);
    for (size_t first = 0; first < w->steps * batch; first += batch) {
        multiply(w, &w->format, batch, x + first * h, 0, forth + 3 * h * h, from_input);
        multiply(w, &w->format, batch, states + first * h, 1, state_forth + 3 * h * h, from_state);
        for (size_t b = 0, row = first; b < batch; b++, row++)
            w->kernels->gates(h, from_input + b * 3 * h, from_state + b * 3 * h, states + row * h,
                              states + (row + batch) * h, saved + row * 4 * h);
    }
}

/* `d_flow` holds the gradient of the layer's outputs, and leaves with that of x. */
static void gru_backward(workspace *w, const float *x, const float *back, const float *states,
                         const float *saved, float *gradient) {
    size_t h = w->h, batch = w->batch, part = (h + 1) * 3 * h;
    float *d_from_input = w->rows[0], *d_from_state = w->rows[1];
    pack(&w->format, 3 * h, h, back, w->is_pruned, &w->weights[0]);
    pack(&w->format, 3 * h, h, back + part, w->is_pruned, &w->weights[1]);
    memset(w->d_state, 0, batch * h * sizeof(float));
    for (size_t stop = w->steps, start, block = block_steps(batch); stop > 0; stop = start) {
        start = stop > block ? stop - block : 0;
        for (size_t t = stop; t-- > start;) {
            size_t local = (t - start) * batch;
            for (size_t b = 0, row = t * batch; b < batch; b++, row++)
                w->kernels->gates_backward(h, saved + row * 4 * h, states + row * h, w->d_flow + row * h,
                                           w->d_state + b * h, d_from_input + (local + b) * 3 * h,
                                           d_from_state + (local + b) * 3 * h);
            multiply(w, &w->format, batch, d_from_state + local * 3 * h, 1, NULL, w->d_state);
        }
        size_t rows = (stop - start) * batch, offset = start * batch * h;
        multiply(w, &w->format, rows, d_from_input, 0, ZEROS, w->d_flow + offset);
        add_gradient(w, &w->format, rows, h, 3 * h, x + offset, d_from_input, &w->weights[0], gradient);
        add_gradient(w, &w->format, rows, h, 3 * h, states + offset, d_from_state, &w->weights[1], gradient + part);
    }
}

/* Takes its gradients on the way forward, while the logits are in the cache, and never stores those. */
static double output_loss(workspace *w, const float *x, const float *forth, const float *back,
                          const uint8_t *targets, float *gradient) {
    size_t h = w->h;
    float *logits = w->rows[0];
    pack(&w->format, h, SMF_LEVELS, forth, 0, &w->weights[0]);
    pack(&w->floating, SMF_LEVELS, h, back, 0, &w->weights[1]);
    double loss = 0;
    for (size_t first = 0, rows; (rows = block_rows(w, first)) > 0; first += rows) {
        multiply(w, &w->format, rows, x + first * h, 0, forth + h * SMF_LEVELS, logits);
        for (size_t i = 0; i < rows; i++) {
            float *row = logits + i * SMF_LEVELS, wanted = row[targets[first + i]];
            smf_weights found = w->kernels->weigh(SMF_LEVELS, row, 1, 0, 0, row);
            float share = 1 / found.total;
            loss += logf(found.total) + found.peak - wanted;
            for (int level = 0; level < SMF_LEVELS; level++) row[level] *= share;
            row[targets[first + i]] -= 1;
        }
        multiply(w, &w->floating, rows, logits, 1, ZEROS, w->d_flow + first * h);
        add_gradient(w, &w->floating, rows, h, SMF_LEVELS, x + first * h, logits, NULL, gradient);
    }
    return loss;
}

/* Returns the summed cross-entropy, and adds that sum's gradient to `gradient`. `state` is [layers][batch][hidden],
   and moves on. With no `targets`, it only goes forward, and `gradient` takes the last layer's states. */
SMF_API double smf_pass_run(const smf_pass *p, const float *forth, const float *back, const float *features,
                            const uint8_t *targets, float *state, float *gradient, float *memory) {
    workspace w;
    place(&w, p, memory);
    size_t h = p->hidden, step = p->batch * h, all = p->steps * step, pitch = all + step;
    size_t input_size = (p->features + 1) * h, layer_size = 2 * (h + 1) * 3 * h, at = input_size;
    float *x = w.flow + step;
    input_forward(&w, p->features, features, forth, x);
    for (size_t layer = 0; layer < p->layers; layer++, at += layer_size, x += pitch) {
        memcpy(x + all, state + layer * step, step * sizeof(float));
        gru_forward(&w, x, forth + at, x + all, w.saved + layer * 4 * all);
        memcpy(state + layer * step, x + 2 * all, step * sizeof(float));
    }
    if (!targets) {
        memcpy(gradient, x, all * sizeof(float));
        return 0;
    }
    double loss = output_loss(&w, x, forth + at, back + at, targets, gradient + at);
    for (size_t layer = p->layers; layer-- > 0;) {
        at -= layer_size;
        x -= pitch;
        gru_backward(&w, x, back + at, x + all, w.saved + layer * 4 * all, gradient + at);
    }
    input_backward(&w, p->features, features, x, gradient);
    return loss;
}
