/* The arithmetic that playing and training share, compiled once for each instruction set. */
#ifndef SMF_KERNELS_H
#define SMF_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* Every width given to a kernel is a multiple of this, the widest vector. */
#define SMF_WIDTH_MULTIPLE 16

/* Weights are pruned in squares of this side. */
#define SMF_BLOCK 16

/* Int8 weights are stored in the order that they are read: [panel][inputs / run][SMF_PANEL outputs][run inputs],
   with runs of four, or of two for wide kernels. A pruned matrix's panels are its kept blocks, strip by strip.
   Each pair of inputs' weights adds up to 128 at most, either way. */
#ifdef __wasm_relaxed_simd__
#define SMF_PANEL 32
#elif defined(__wasm__)
#define SMF_PANEL 16 /* browsers spill the sums of a wider one */
#else
#define SMF_PANEL 64
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define SMF_X86 1
#elif defined(__GNUC__) && defined(__aarch64__)
#define SMF_NEON 1
#if defined(__ARM_FEATURE_DOTPROD) || (defined(__linux__) && (!defined(__clang__) || __clang_major__ >= 16))
#define SMF_NEON_DOT 1
#endif
#endif

/* c[m][n] = start + a × b[k][n], where a's element (i, j) is a[i * a_row + j * a_column] and c's rows are
   `c_row` apart. `start` is one row, `bias`, or c itself if that is NULL. */
typedef void smf_product(size_t m, size_t n, size_t k, const float *a, size_t a_row, size_t a_column,
                         const float *b, const float *bias, float *c, size_t c_row);

/* A chain of state-variable filters (Simper, 2013). Each works one sample behind the one before it, so that all
   of them fit side by side in vectors. A section gives mix[0] × its input + mix[1] × band + mix[2] × low. */
#define SMF_CHAIN_LENGTH 40
#define SMF_SECTIONS 48 /* the length, in whole vectors */
typedef struct {
    float a[3][SMF_SECTIONS], mix[3][SMF_SECTIONS], mix_step[3][SMF_SECTIONS]; /* `mix` moves at each sample */
    float state[2][SMF_SECTIONS], flow[SMF_SECTIONS]; /* `flow` is what each gave last */
} smf_chain;

#define SMF_TICK 48      /* samples from one setting of the output stage to the next */
#define SMF_PARTIALS 128 /* of a hit or a machine */
#define SMF_UPSAMPLER_TAPS 32
#define SMF_LOW_HARMONICS 16 /* the most that a note's carrier holds */
#define SMF_COMB_ERROR 0.03f /* the most that one sample may count for in a comb */

typedef struct {
    float phase, harmonics, rate; /* in cycles; how many there are, the last in part; and how fast they are learned */
} smf_comb_step;

typedef struct {
    float peak, total;
    size_t first, end; /* multiples of SMF_WIDTH_MULTIPLE. The weights outside are 0, and have not been written */
} smf_weights;

/* Voices that share a pass over the weights. */
#define SMF_GROUP 8

/* A matrix and its bias, in float32 or int8. */
typedef struct {
    size_t inputs, outputs;
    const float *weight, *bias; /* weight is [inputs][outputs] */
    const int8_t *bytes;        /* NULL in float32 */
    const int32_t *totals;
    const float *steps; /* what one step of each output's bytes is worth */
    /* NULL unless the bytes are pruned. For each strip of SMF_BLOCK outputs: a count, and each kept block's first input. */
    const uint16_t *kept;
} smf_dense;

/* A row of values for each voice, and the same as bytes where the weights are. */
typedef struct {
    float *values;
    int8_t *bytes; /* each voice's first bytes, followed by room for second ones */
    int has_fine;
    float steps[SMF_GROUP];
} smf_rows;

static inline size_t smf_whole_panels(size_t outputs) { return (outputs + SMF_PANEL - 1) / SMF_PANEL * SMF_PANEL; }

typedef struct {
    const char *name;
    /* 1 if there is no fast product of bytes. Values then have 16 bits in the place of their two bytes. */
    int wide;
    float largest; /* the largest whole number that a value may become */
    smf_product *product;

    /* bytes = values × scale, rounded, in the form that `product8` takes; the product must be within ±`largest`.
       `fine`, unless NULL, takes what the rounding left; wide kernels have no use for it. */
    void (*quantise)(size_t width, const float *values, float scale, int8_t *bytes, int8_t *fine);

    /* out[voices][outputs] = the rows' bytes × the int8 weights, summed exactly and then scaled, + the bias. */
    void (*product8)(const smf_dense *dense, const smf_rows *rows, size_t voices, float *out);

    /* ReLU in place. Returns the largest value. */
    float (*rectify)(size_t width, float *values);

    /* One GRU update as torch.nn.GRU defines it. The two inputs hold the reset, update and candidate
       terms in a row. `next` may be `state`. `saved` takes 4 × width values for going back; if it is NULL,
       `from_input` is overwritten. */
    void (*gates)(size_t width, float *from_input, const float *from_state, const float *state,
                  float *next, float *saved);

    /* The gradient of `gates`. That of `next` is d_output + d_state; d_state becomes that of `state`,
       less the part that goes through `from_state`. */
    void (*gates_backward)(size_t width, const float *saved, const float *state, const float *d_output,
                           float *d_state, float *d_from_input, float *d_from_state);

    /* weights = max(exp((logits - their peak) * sharpness) - tail, 0). `reach`, unless 0, is a distance below the peak
       at which they are 0 already. `width` is a multiple of two vectors. */
    smf_weights (*weigh)(size_t width, const float *logits, float sharpness, float tail, float reach, float *weights);

    float (*dot)(size_t width, const float *a, const float *b);

    /* Filters `audio` in place, and so delays it by SMF_CHAIN_LENGTH - 1. */
    void (*filter)(smf_chain *chain, size_t count, float *audio);

    /* Of 1 to `width` times a phase, which is in cycles. */
    void (*harmonics)(size_t width, float phase, float *cosines, float *sines);

    /* For each of SMF_PARTIALS phases, in cycles, a Fourier series. `terms` has a row for the cosine of the phase, one for its
       sine, and so on for each of its multiples. */
    void (*series)(size_t multiples, const float *phases, const float *terms, float *sums);

    /* Replaces each sample by the sum of the `tracked` cosines and sines, and moves those towards it. */
    void (*comb)(float tracked[2][SMF_LOW_HARMONICS], size_t count, const smf_comb_step *steps, float *audio);

    /* The next two round `count` up to a whole vector, for which their arrays must have room. */

    /* Adds to each sample the harmonics after its `from` and up to its `to`, those at the ends in part. `turns` are the
       cosine and sine of each one's own phase. No `from` is below `first`. */
    void (*add_harmonics)(const float turns[2][SMF_LOW_HARMONICS], int first, size_t count, const float *phases,
                          const float *from, const float *to, float *audio);

    /* out[phase × stride + i] = that phase's taps × the history from i. */
    void (*upsample)(const float taps[3][SMF_UPSAMPLER_TAPS], size_t count, const float *history, float *out, size_t stride);

    /* Of e. */
    void (*powers)(size_t width, const float *exponents, float *values);

    /* A tick of the sum of SMF_PARTIALS sinusoids, whose amplitudes move evenly. `from` and `to` have their real parts,
       and then their imaginary ones. Phases are in cycles. */
    void (*sinusoids)(const float *phases, const float *steps, const float *from, const float *to, float *audio);
} smf_kernels;

extern const smf_kernels smf_kernels_portable, smf_kernels_avx2, smf_kernels_avx512, smf_kernels_neon,
    smf_kernels_neon_dot, smf_kernels_wasm;

const smf_kernels *smf_choose_kernels(void);

/* The first address at or after `memory` that starts a cache line. Allocate SMF_ALIGNMENT bytes extra. */
#define SMF_ALIGNMENT 64
static inline void *smf_align(void *memory) {
    return (char *)memory + (SMF_ALIGNMENT - (uintptr_t)memory % SMF_ALIGNMENT) % SMF_ALIGNMENT;
}

#endif
