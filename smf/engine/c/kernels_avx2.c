#include "kernels.h"

#ifdef SMF_X86
#include <immintrin.h>

#define KERNELS smf_kernels_avx2
#define NAME "avx2"
#define LANES 8
#define TILE 2
#define TARGET __attribute__((target("avx2,fma")))
#define LARGER _mm256_max_ps
#define BYTE_OFFSET 128
#include "vectors.h"

/* The weights are scaled so that a pair of products cannot saturate these 16 bits. */
INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    __m256i pairs = _mm256_maddubs_epi16((__m256i)bytes, (__m256i)weights);
    sums += (ints)_mm256_madd_epi16(pairs, _mm256_set1_epi16(1));
    KEEP(sums);
    return sums;
}

#include "kernels_body.h"
#endif
