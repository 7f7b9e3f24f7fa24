#include "panels.h"

#include <string.h>

#include "../c/smf.h"

#ifdef SMF_BFLOAT16
#include <cpuid.h>
#endif

static void copy_panel(size_t rows, size_t columns, const float *from, size_t stride, float *to) {
    for (size_t i = 0; i < rows; i++) memcpy(to + i * columns, from + i * stride, columns * sizeof(float));
}

SMF_API int smf_has_bfloat16(void) {
#ifdef SMF_BFLOAT16
    static int known = -1; /* asking is slow in a virtual machine */
    unsigned a, b, c, d;
    if (known < 0) known = __get_cpuid_count(7, 1, &a, &b, &c, &d) && a >> 5 & 1;
    return known && smf_choose_kernels() == &smf_kernels_avx512;
#else
    return 0;
#endif
}

SMF_API int smf_has_int16(void) {
#ifdef SMF_X86
    return smf_choose_kernels() != &smf_kernels_portable;
#else
    return 0;
#endif
}

smf_format smf_choose_format(int bfloat16, int int16) {
#ifdef SMF_BFLOAT16
    if (bfloat16 && smf_has_bfloat16()) return smf_format_bfloat16();
#endif
#ifdef SMF_X86
    if (int16 && smf_has_int16()) return smf_choose_kernels() == &smf_kernels_avx2 ? smf_format_int16_avx2 : smf_format_int16_avx512;
#endif
    (void)bfloat16, (void)int16;
    return smf_panel_format(1, smf_choose_kernels()->product, copy_panel, NULL);
}

static size_t panel_width(size_t first, size_t columns) {
    return columns - first < SMF_PANEL ? columns - first : SMF_PANEL;
}

static size_t words(const smf_format *f, size_t values) { return (values + f->depth - 1) / f->depth; }

static void pack(const smf_format *f, const float *from, smf_packed *to) {
    for (size_t j = 0; j < to->columns; j += SMF_PANEL)
        f->pack_panel(to->rows, panel_width(j, to->columns), from + j, to->columns, to->words + j * words(f, to->rows));
}

static void multiply(const smf_format *f, size_t m, const float *a, const smf_packed *b, const float *bias, float *c,
                     float *scratch) {
    if (f->narrow) {
        f->narrow(m * b->rows, a, scratch);
        a = scratch;
    }
    size_t k = words(f, b->rows), n = b->columns;
    size_t most = 8192 / SMF_PANEL; /* rows of a panel that the first-level cache holds */
    for (size_t j = 0; j < n; j += SMF_PANEL)
        for (size_t p = 0, width = panel_width(j, n); p < k; p += most)
            f->product(m, width, k - p < most ? k - p : most, a + p, k, 1, b->words + j * k + p * width,
                       bias && !p ? bias + j : NULL, c + j, n);
}

static void add_outer(const smf_format *f, const smf_packed *a, const smf_packed *b, const smf_packed *transpose, float *c) {
    (void)transpose;
    size_t k = words(f, a->rows), m = a->columns, n = b->columns;
    for (size_t j = 0; j < n; j += SMF_PANEL)
        for (size_t i = 0; i < m; i += SMF_PANEL)
            f->product(panel_width(i, m), panel_width(j, n), k, a->words + i * k, 1, panel_width(i, m), b->words + j * k, NULL,
                       c + i * n + j, n);
}

smf_format smf_panel_format(size_t depth, smf_product *product,
                            void (*pack_panel)(size_t, size_t, const float *, size_t, float *),
                            void (*narrow)(size_t, const float *, float *)) {
    return (smf_format){pack, multiply, add_outer, depth, product, pack_panel, narrow};
}
