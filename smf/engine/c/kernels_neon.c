#include "kernels.h"

#ifdef SMF_NEON
#include <arm_neon.h>

#define KERNELS smf_kernels_neon
#define NAME "neon"
#define LANES 4
#define TILE 4
#define TARGET
#include "vectors.h"

INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    int8x16_t a = (int8x16_t)bytes, b = (int8x16_t)weights;
    int16x8_t pairs = vpaddq_s16(vmull_s8(vget_low_s8(a), vget_low_s8(b)), vmull_high_s8(a, b));
    return (ints)vpadalq_s16((int32x4_t)sums, pairs);
}

#include "kernels_body.h"
#endif
