#include "kernels.h"

#ifdef SMF_NEON_DOT
#include <arm_neon.h>

#define KERNELS smf_kernels_neon_dot
#define NAME "neon_dot"
#define LANES 4
#define TILE 4
#ifdef __ARM_FEATURE_DOTPROD
#define TARGET
#else
#define TARGET __attribute__((target("arch=armv8.2-a+dotprod")))
#endif
#include "vectors.h"

INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    return (ints)vdotq_s32((int32x4_t)sums, (int8x16_t)bytes, (int8x16_t)weights);
}

#include "kernels_body.h"
#endif
