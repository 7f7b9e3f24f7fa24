/* The kernels, written once over the compiler's vector types. The file that includes this defines
   KERNELS and NAME, LANES (floats in a vector), TILE (vectors across a tile of a product) and TARGET. */
#include <stdint.h>
#include <string.h>

#include "kernels.h"

#if LANES > 1
#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 12")
typedef float vec __attribute__((vector_size(4 * LANES)));
typedef uint32_t bits __attribute__((vector_size(4 * LANES)));
INLINE vec larger(vec a, vec b) {
    bits mask = (bits)(a > b);
    return (vec)((mask & (bits)a) | (~mask & (bits)b));
}
#else
#define INLINE static inline
#define UNROLLED
typedef float vec;
typedef uint32_t bits;
INLINE vec larger(vec a, vec b) { return a > b ? a : b; }
#endif

INLINE vec load(const float *from) {
    vec value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE void store(float *to, vec value) { memcpy(to, &value, sizeof value); }

INLINE vec all(float value) {
    vec zero = {0};
    return value - zero;
}

INLINE float total(vec value) {
    float lanes[LANES], sum = 0;
    store(lanes, value);
    for (int i = 0; i < LANES; i++) sum += lanes[i];
    return sum;
}

/* Good to 2e-7. The clamp keeps results far from denormals, and turns NaN into a number. */
INLINE vec exponential(vec x) {
    const float rounder = 12582912.0f; /* 1.5 × 2^23: adding it leaves a whole number in the low bits */
    x = -larger(-larger(x, all(-30)), all(-30));
    vec shifted = x * 1.44269504f + rounder, whole = shifted - rounder;
    vec r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
    vec series = 1 + r * (1 + r * (0.5f + r * (1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720))))));
    bits power;
    memcpy(&power, &shifted, sizeof power);
    power = (power + 127) << 23;
    memcpy(&whole, &power, sizeof whole);
    return series * whole;
}

INLINE vec logistic(vec x) { return 1 / (1 + exponential(-x)); }

/* `rows` and `vectors` are constants wherever this is called, so the sums stay in registers. */
INLINE void tile(int rows, int vectors, size_t n, size_t k, const float *a, size_t a_row, size_t a_column,
                 const float *b, const float *bias, float *c) {
    vec sums[4][12];
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = load((bias ? bias : c + i * n) + j * LANES);
    for (size_t p = 0; p < k; p++, a += a_column, b += n)
        UNROLLED for (int i = 0; i < rows; i++)
            UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] += a[i * a_row] * load(b + j * LANES);
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) store(c + i * n + j * LANES, sums[i][j]);
}

#define TILE_AT(rows, vectors) \
    tile(rows, vectors, n, k, a + i * a_row, a_row, a_column, b + j, bias ? bias + j : NULL, c + i * n + j)

TARGET static void product(size_t m, size_t n, size_t k, const float *a, size_t a_row, size_t a_column,
                           const float *b, const float *bias, float *c) {
    size_t tiled = m - m % 4, i, j;
    for (j = 0; j + TILE * LANES <= n; j += TILE * LANES)
        for (i = 0; i < tiled; i += 4) TILE_AT(4, TILE);
    for (; j < n; j += LANES)
        for (i = 0; i < tiled; i += 4) TILE_AT(4, 1);
    for (i = tiled; i < m; i++) {
        for (j = 0; j + 12 * LANES <= n; j += 12 * LANES) TILE_AT(1, 12);
        for (; j + 4 * LANES <= n; j += 4 * LANES) TILE_AT(1, 4);
        for (; j < n; j += LANES) TILE_AT(1, 1);
    }
}

TARGET static void gates(size_t width, const float *from_input, const float *from_state, const float *state,
                         float *next, float *saved) {
    for (size_t i = 0; i < width; i += LANES) {
        vec reset = logistic(load(from_input + i) + load(from_state + i));
        vec update = logistic(load(from_input + width + i) + load(from_state + width + i));
        vec recalled = load(from_state + 2 * width + i);
        vec candidate = 2 * logistic(2 * (load(from_input + 2 * width + i) + reset * recalled)) - 1;
        store(next + i, candidate + update * (load(state + i) - candidate));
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
    float lanes[LANES];
    vec highest = load(logits), sums = all(0);
    for (size_t i = LANES; i < width; i += LANES) highest = larger(highest, load(logits + i));
    store(lanes, highest);
    float top = lanes[0];
    for (int i = 1; i < LANES; i++) top = lanes[i] > top ? lanes[i] : top;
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

const smf_kernels KERNELS = {NAME, product, gates, gates_backward, weigh, dot};
