/* The arithmetic that playing and training share, compiled once for each instruction set. */
#ifndef SMF_KERNELS_H
#define SMF_KERNELS_H

#include <stddef.h>

/* Every width given to a kernel is a multiple of this, the widest vector. */
#define SMF_WIDTH_MULTIPLE 16

#if defined(__GNUC__) && defined(__x86_64__)
#define SMF_X86 1
#endif

typedef struct {
    const char *name;

    /* c[m][n] = start + a × b[k][n], where a's element (i, j) is a[i * a_row + j * a_column].
       `start` is one row, `bias`, or c itself if that is NULL. */
    void (*product)(size_t m, size_t n, size_t k, const float *a, size_t a_row, size_t a_column,
                    const float *b, const float *bias, float *c);

    /* One GRU update as torch.nn.GRU defines it. The two inputs hold the reset, update and candidate
       terms in a row. `next` may be `state`. `saved`, unless NULL, takes 4 × width values for going back. */
    void (*gates)(size_t width, const float *from_input, const float *from_state, const float *state,
                  float *next, float *saved);

    /* The gradient of `gates`. That of `next` is d_output + d_state; d_state becomes that of `state`,
       less the part that goes through `from_state`. */
    void (*gates_backward)(size_t width, const float *saved, const float *state, const float *d_output,
                           float *d_state, float *d_from_input, float *d_from_state);

    /* weights = max(exp((logits - their peak) * sharpness) - tail, 0). Returns their sum. */
    float (*weigh)(size_t width, const float *logits, float sharpness, float tail, float *weights, float *peak);

    float (*dot)(size_t width, const float *a, const float *b);
} smf_kernels;

extern const smf_kernels smf_kernels_portable, smf_kernels_avx2, smf_kernels_avx512;

const smf_kernels *smf_choose_kernels(void);

#endif
