/* Training's matrix products, on operands that are packed to stay in the cache. A format holds them in float32,
   in bfloat16 or in 16-bit integers. Results are always float32. */
#ifndef SMF_PANELS_H
#define SMF_PANELS_H

#include "../c/kernels.h"

#if defined(SMF_X86) && (defined(__clang__) ? __clang_major__ >= 14 : __GNUC__ >= 11)
#define SMF_BFLOAT16 1
#endif

/* A packed matrix, whose layout is its format's own. Its columns are a multiple of SMF_BLOCK. */
typedef struct {
    size_t rows, columns;
    float *words; /* with room for smf_packed_floats */
    float step;   /* what an integer's 1 is worth */
    int is_pruned;
} smf_packed;

static inline size_t smf_packed_floats(size_t rows, size_t columns) { return (rows + 2 * SMF_BLOCK) * columns; }

typedef struct smf_format smf_format;
struct smf_format {
    /* If `to` is pruned, a format may leave out its blocks of zeros. */
    void (*pack)(const smf_format *f, const float *from, smf_packed *to);
    /* c = (bias, or else c) + m rows of a × b. `scratch` is as large as `a`. */
    void (*multiply)(const smf_format *f, size_t m, const float *a, const smf_packed *b, const float *bias, float *c,
                     float *scratch);
    /* c += the transpose of a × b. Blocks that were left out of `transpose`, unless that is NULL, may be skipped. */
    void (*add_outer)(const smf_format *f, const smf_packed *a, const smf_packed *b, const smf_packed *transpose, float *c);

    /* The rest is for formats of panels, which are [panel][rows / depth][SMF_PANEL or fewer columns] words. */
    size_t depth; /* values in a word */
    smf_product *product;
    /* One panel, from rows that are `stride` apart. */
    void (*pack_panel)(size_t rows, size_t columns, const float *from, size_t stride, float *to);
    /* Neighbours in a row into words. NULL if they already are. */
    void (*narrow)(size_t count, const float *from, float *to);
};

extern const smf_format smf_format_int16_avx2, smf_format_int16_avx512;
smf_format smf_format_bfloat16(void);
smf_format smf_panel_format(size_t depth, smf_product *product,
                            void (*pack_panel)(size_t, size_t, const float *, size_t, float *),
                            void (*narrow)(size_t, const float *, float *));

/* The first of those wanted that the processor is faster in, or else float32. */
smf_format smf_choose_format(int bfloat16, int int16);

#endif
