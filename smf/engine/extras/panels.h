/* Training's matrix products, on operands packed into panels that stay in the cache: in float32, or in
   bfloat16 with float32 sums. A packed matrix is [panel][rows / depth][SMF_PANEL or fewer columns] words. */
#ifndef SMF_PANELS_H
#define SMF_PANELS_H

#include "../c/kernels.h"

#if defined(SMF_X86) && (defined(__clang__) ? __clang_major__ >= 14 : __GNUC__ >= 11)
#define SMF_BFLOAT16 1
#endif

typedef struct {
    size_t depth; /* values in a word */
    smf_product *product;
    /* One panel, from rows that are `stride` apart. */
    void (*pack)(size_t rows, size_t columns, const float *from, size_t stride, float *to);
    /* Neighbours in a row into words. NULL if they already are. */
    void (*narrow)(size_t count, const float *from, float *to);
} smf_format;

extern const smf_format smf_format_bfloat16;

/* bfloat16 if that is wanted and the processor has it. */
smf_format smf_choose_format(int bfloat16);

/* `to` has room for rows rounded up to even × columns floats. */
void smf_pack(const smf_format *f, size_t rows, size_t columns, const float *from, float *to);

/* c[m][n] = (bias, or else c) + a[m][k] × packed b[k][n]. `scratch` is as large as `a`. */
void smf_multiply(const smf_format *f, size_t m, size_t n, size_t k, const float *a, const float *b,
                  const float *bias, float *c, float *scratch);

/* c[m][n] += the transpose of packed a[k][m] × packed b[k][n]. */
void smf_add_outer(const smf_format *f, size_t m, size_t n, size_t k, const float *a, const float *b, float *c);

#endif
