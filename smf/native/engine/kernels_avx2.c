#include "kernels.h"

#ifdef SMF_X86
#include <immintrin.h>

#define KERNELS smf_kernels_avx2
#define NAME "avx2"
#define LANES 8
#define TILE 2
#define TARGET __attribute__((target("avx2,fma")))
#define LARGER _mm256_max_ps
#include "vectors.h"

/* The bytes' signs move to the weights, so that a pair of products cannot saturate 16 bits. */
INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    __m256i signed_weights = _mm256_sign_epi8((__m256i)weights, (__m256i)bytes);
    __m256i pairs = _mm256_maddubs_epi16(_mm256_abs_epi8((__m256i)bytes), signed_weights);
    return sums + (ints)_mm256_madd_epi16(pairs, _mm256_set1_epi16(1));
}

#include "kernels_body.h"
#endif
