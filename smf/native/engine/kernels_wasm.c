#include "kernels.h"

#ifdef __wasm_simd128__
#include <wasm_simd128.h>

#define KERNELS smf_kernels_wasm
#define NAME "wasm"
#define LANES 4
#define TILE 2
#define TARGET
#define WIDEN wasm_i16x8_load8x8
#define LARGER(a, b) wasm_f32x4_pmax((v128_t)(b), (v128_t)(a))
#include "vectors.h"

INLINE ints add_dots(ints sums, ints values, ints weights) {
    return sums + (ints)wasm_i32x4_dot_i16x8((v128_t)values, (v128_t)weights);
}

#include "kernels_body.h"
#endif
