/* The engine's product with two bfloat16 values in each word, which AVX-512 multiplies twice as fast. */
#include "panels.h"

#ifdef SMF_BFLOAT16
#include <immintrin.h>

#define LANES 16
#define TILE 4
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,avx512bf16")))
#include "../c/vectors.h"

INLINE vec add_pairs(vec sums, vec a, vec b) {
    __asm__("vdpbf16ps %2, %1, %0" : "+v"(sums) : "v"(a), "v"(b));
    return sums;
}

#define MULTIPLY_ADD add_pairs
#include "../c/product.h"

INLINE __m256i narrowed(const float *from) { return (__m256i)_mm512_cvtneps_pbh((__m512)load(from)); }

TARGET static void pack(size_t rows, size_t columns, const float *from, size_t stride, float *to) {
    for (size_t i = 0; i < rows; i += 2, from += 2 * stride)
        for (size_t j = 0; j < columns; j += LANES, to += LANES) {
            bits words = (bits)_mm512_cvtepu16_epi32(narrowed(from + j));
            if (i + 1 < rows) words |= (bits)_mm512_cvtepu16_epi32(narrowed(from + stride + j)) << 16;
            store(to, (vec)words);
        }
}

TARGET static void narrow(size_t count, const float *from, float *to) {
    for (size_t i = 0; i < count; i += LANES) _mm256_storeu_si256((__m256i *)(to + i / 2), narrowed(from + i));
}

smf_format smf_format_bfloat16(void) { return smf_panel_format(2, product, pack, narrow); }
#endif
