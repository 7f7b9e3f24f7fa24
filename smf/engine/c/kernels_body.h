/* The kernels, written once for every instruction set. The file that includes this has included vectors.h,
   and defines KERNELS, NAME and what product8.h asks for. */
#include "product.h"
#include "product8.h"

/* Good to 2e-7, for x up to 0. The floor keeps results far from denormals, and turns NaN into a number. */
INLINE vec exponential(vec x) {
    x = larger(x, all(-30));
    vec shifted = x * 1.44269504f + ROUNDER, whole = shifted - ROUNDER;
    vec r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
    vec square = r * r; /* Estrin's order, whose terms do not wait for each other */
    vec series = (1 + r) + square * (0.5f + r * (1.0f / 6)) +
                 square * square * ((1.0f / 24 + r * (1.0f / 120)) + square * (1.0f / 720));
    bits power;
    memcpy(&power, &shifted, sizeof power);
    power = (power + 127) << 23;
    memcpy(&whole, &power, sizeof whole);
    return series * whole;
}

INLINE vec within(vec x, float limit) { return -larger(-larger(x, all(-limit)), all(-limit)); }

/* A minimax fit of tanh(scale × x), good to 1e-6, which stays far enough inside ±1 that no state can grow.
   `scale` is a constant wherever this is called, so it folds into the coefficients. */
INLINE vec tangent(vec x, float scale) {
    const float s = scale, s2 = s * s, s4 = s2 * s2;
    x = within(x, 7.5f / s);
    vec x2 = x * x, x4 = x2 * x2;
    vec above = (0.9999994569f * s + 0.1274374856f * s * s2 * x2) +
                x4 * (2.729272937e-3f * s * s4 + 7.422881987e-6f * s * s2 * s4 * x2 - 6.643170630e-9f * s * s4 * s4 * x4);
    vec below = (1 + 0.4607687589f * s2 * x2) + x4 * (2.298781702e-2f * s4 + 2.010699282e-4f * s2 * s4 * x2);
    return x * above / below;
}

INLINE vec logistic(vec x) { return 0.5f + 0.5f * tangent(x, 0.5f); }

TARGET static float rectify(size_t width, float *values) {
    vec highest = all(0);
    for (size_t i = 0; i < width; i += LANES) {
        vec value = larger(load(values + i), all(0));
        store(values + i, value);
        highest = larger(value, highest);
    }
    return largest(highest);
}

TARGET static void gates(size_t width, const float *from_input, const float *from_state, const float *state,
                         float *next, float *saved) {
    for (size_t i = 0; i < width; i += LANES) {
        vec reset = logistic(load(from_input + i) + load(from_state + i));
        vec update = logistic(load(from_input + width + i) + load(from_state + width + i));
        vec recalled = load(from_state + 2 * width + i);
        vec candidate = tangent(load(from_input + 2 * width + i) + reset * recalled, 1);
        /* The last term keeps a state that decays to nothing clear of denormals, which stall some processors. */
        store(next + i, candidate + update * (load(state + i) - candidate) + 1e-18f);
        if (saved) {
            store(saved + i, reset);
            store(saved + width + i, update);
            store(saved + 2 * width + i, candidate);
            store(saved + 3 * width + i, recalled);
        }
    }
}

TARGET static void gates_backward(size_t width, const float *saved, const float *state, const float *d_output,
                                  float *d_state, float *d_from_input, float *d_from_state) {
    for (size_t i = 0; i < width; i += LANES) {
        vec reset = load(saved + i), update = load(saved + width + i);
        vec candidate = load(saved + 2 * width + i), recalled = load(saved + 3 * width + i);
        vec d_next = load(d_output + i) + load(d_state + i);
        vec d_candidate = d_next * (1 - update) * (1 - candidate * candidate);
        vec d_update = d_next * (load(state + i) - candidate) * update * (1 - update);
        vec d_reset = d_candidate * recalled * reset * (1 - reset);
        store(d_state + i, d_next * update);
        store(d_from_input + i, d_reset);
        store(d_from_state + i, d_reset);
        store(d_from_input + width + i, d_update);
        store(d_from_state + width + i, d_update);
        store(d_from_input + 2 * width + i, d_candidate);
        store(d_from_state + 2 * width + i, d_candidate * reset);
    }
}

TARGET static float weigh(size_t width, const float *logits, float sharpness, float tail, float *weights,
                          float *peak) {
    vec highest = load(logits), sums = all(0);
    for (size_t i = LANES; i < width; i += LANES) highest = larger(highest, load(logits + i));
    float top = largest(highest);
    for (size_t i = 0; i < width; i += LANES) {
        vec weight = larger(exponential((load(logits + i) - top) * sharpness) - tail, all(0));
        store(weights + i, weight);
        sums += weight;
    }
    *peak = top;
    return total(sums);
}

TARGET static float dot(size_t width, const float *a, const float *b) {
    vec sums = all(0);
    for (size_t i = 0; i < width; i += LANES) sums += load(a + i) * load(b + i);
    return total(sums);
}

TARGET static void filter(smf_chain *c, size_t length, size_t count, float *audio) {
    for (size_t n = 0; n < count; n++) {
        c->flow[0] = audio[n] + 1e-15f; /* which keeps a silent chain clear of denormals */
        /* From the far end, so that each input is read before it is overwritten. */
        for (size_t i = (length + LANES - 1) / LANES * LANES; i;) {
            i -= LANES;
            vec in = load(c->flow + i), first = load(c->state[0] + i), second = load(c->state[1] + i);
            vec high = in - second, band = load(c->a[0] + i) * first + load(c->a[1] + i) * high;
            vec low = second + load(c->a[1] + i) * first + load(c->a[2] + i) * high, mix[3];
            store(c->state[0] + i, 2 * band - first + 1e-18f);
            store(c->state[1] + i, 2 * low - second);
            UNROLLED for (int m = 0; m < 3; m++)
                store(c->mix[m] + i, mix[m] = load(c->mix[m] + i) + load(c->mix_step[m] + i));
            store(c->flow + i + 1, mix[0] * in + mix[1] * band + mix[2] * low);
        }
        audio[n] = c->flow[length];
    }
}

const smf_kernels KERNELS = {NAME, WIDE, LARGEST, product, quantise, product8, rectify, gates, gates_backward, weigh, dot, filter};
