#include "panels.h"

#ifdef SMF_X86
#include <immintrin.h>

#define FORMAT smf_format_int16_avx512
#define LANES 16
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,avx512vnni,fma")))
#define TALLEST 16
#define ROWS_AT_ONCE 32
#include "../c/vectors.h"

INLINE ints greater(ints a, ints b) { return (ints)_mm512_max_epi32((__m512i)a, (__m512i)b); }

INLINE ints rounded(const float *from, float scale) { return (ints)_mm512_cvtps_epi32((__m512)(load(from) * scale)); }

INLINE void narrow_block(const float *from, float scale, float *to) {
    _mm256_storeu_si256((__m256i *)to, _mm512_cvtepi32_epi16((__m512i)rounded(from, scale)));
}

/* With an operand in memory, Intel's processors take half as many of these in a cycle. */
INLINE void add_pairs(ints *sums, const float *word, const ints *strip) {
    ints pair;
    __asm__("vpbroadcastd %3, %1\n\tvpdpwssd %1, %2, %0" : "+v"(*sums), "=&v"(pair) : "v"(*strip), "m"(*word));
}

#include "strips_body.h"
#endif
