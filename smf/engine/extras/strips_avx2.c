#include "panels.h"

#ifdef SMF_X86
#include <immintrin.h>

#define FORMAT smf_format_int16_avx2
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define TALLEST 6
#define ROWS_AT_ONCE 36
#include "../c/vectors.h"

INLINE ints greater(ints a, ints b) { return (ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }

INLINE ints rounded(const float *from, float scale) { return (ints)_mm256_cvtps_epi32((__m256)(load(from) * scale)); }

INLINE void narrow_block(const float *from, float scale, float *to) {
    __m256i words = _mm256_packs_epi32((__m256i)rounded(from, scale), (__m256i)rounded(from + LANES, scale));
    store(to, (vec)_mm256_permute4x64_epi64(words, 0xD8));
}

/* As one statement, or GCC gathers the products first and spills them. */
INLINE void add_pairs(ints *sums, const float *word, const ints *strip) {
    ints pair, product;
    __asm__("vpbroadcastd %6, %2\n\tvpmaddwd %4, %2, %3\n\tvpmaddwd %5, %2, %2\n\tvpaddd %3, %0, %0\n\tvpaddd %2, %1, %1"
            : "+x"(sums[0]), "+x"(sums[1]), "=&x"(pair), "=&x"(product)
            : "x"(strip[0]), "x"(strip[1]), "m"(*word));
}

#include "strips_body.h"
#endif
