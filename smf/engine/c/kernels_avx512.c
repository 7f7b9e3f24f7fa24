#include "kernels.h"

#ifdef SMF_X86
#include <immintrin.h>

#define KERNELS smf_kernels_avx512
#define NAME "avx512"
#define LANES 16
#define TILE 4
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,avx512vnni,fma")))
#define LARGER _mm512_max_ps
#define SMALLER _mm512_min_ps
#define BYTE_OFFSET 128
#include "vectors.h"

/* Not the intrinsic, around which GCC copies every sum to another register and back. */
INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    __asm__("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(bytes), "v"(weights));
    return sums;
}

#include "kernels_body.h"
#endif
