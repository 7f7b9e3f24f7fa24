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

smf_format smf_choose_format(int bfloat16) {
#ifdef SMF_BFLOAT16
    if (bfloat16 && smf_has_bfloat16()) return smf_format_bfloat16;
#endif
    (void)bfloat16;
    return (smf_format){1, smf_choose_kernels()->product, copy_panel, NULL};
}

static size_t panel_width(size_t first, size_t columns) {
    return columns - first < SMF_PANEL ? columns - first : SMF_PANEL;
}

static size_t words(const smf_format *f, size_t values) { return (values + f->depth - 1) / f->depth; }

void smf_pack(const smf_format *f, size_t rows, size_t columns, const float *from, float *to) {
    for (size_t j = 0; j < columns; j += SMF_PANEL)
        f->pack(rows, panel_width(j, columns), from + j, columns, to + j * words(f, rows));
}

void smf_multiply(const smf_format *f, size_t m, size_t n, size_t k, const float *a, const float *b,
                  const float *bias, float *c, float *scratch) {
    if (f->narrow) {
        f->narrow(m * k, a, scratch);
        a = scratch;
    }
    k = words(f, k);
    size_t most = 8192 / SMF_PANEL; /* rows of a panel that the first-level cache holds */
    for (size_t j = 0; j < n; j += SMF_PANEL)
        for (size_t p = 0, width = panel_width(j, n); p < k; p += most)
            f->product(m, width, k - p < most ? k - p : most, a + p, k, 1, b + j * k + p * width,
                       bias && !p ? bias + j : NULL, c + j, n);
}

void smf_add_outer(const smf_format *f, size_t m, size_t n, size_t k, const float *a, const float *b, float *c) {
    k = words(f, k);
    for (size_t j = 0; j < n; j += SMF_PANEL)
        for (size_t i = 0; i < m; i += SMF_PANEL)
            f->product(panel_width(i, m), panel_width(j, n), k, a + i * k, 1, panel_width(i, m), b + j * k, NULL,
                       c + i * n + j, n);
}
