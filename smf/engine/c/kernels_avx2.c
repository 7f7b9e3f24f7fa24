#include "kernels.h"

#ifdef SMF_X86
#include <immintrin.h>

#define KERNELS smf_kernels_avx2
#define NAME "avx2"
#define LANES 8
#define TILE 2
#define TARGET __attribute__((target("avx2,fma")))
#define LARGER _mm256_max_ps
#define SMALLER _mm256_min_ps
#define SHIFT_IN(a, b) _mm256_alignr_epi8((__m256i)(b), _mm256_permute2x128_si256((__m256i)(a), (__m256i)(b), 0x21), 12)
#define BYTE_OFFSET 128
#include "vectors.h"

/* The weights are scaled so that a pair of products cannot saturate these 16 bits. */
INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    __m256i pairs = _mm256_maddubs_epi16((__m256i)bytes, (__m256i)weights);
    sums += (ints)_mm256_madd_epi16(pairs, _mm256_set1_epi16(1));
    KEEP(sums);
    return sums;
}

#define STORE_BYTES store_bytes
INLINE void store_bytes(uint8_t *to, ints words) {
    __m256i halves = _mm256_shuffle_epi8((__m256i)words, _mm256_set1_epi32(0x0C080400));
    _mm_storel_epi64((__m128i *)to, _mm_unpacklo_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1)));
}

#include "kernels_body.h"
#endif
