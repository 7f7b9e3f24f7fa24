#include "kernels.h"

#ifdef __wasm_simd128__
#include <wasm_simd128.h>

#define KERNELS smf_kernels_wasm
#define NAME "wasm"
#define LANES 4
#define TILE 2
#define TARGET
#define LARGER(a, b) wasm_f32x4_pmax((v128_t)(b), (v128_t)(a))
#include "vectors.h"

INLINE v128_t even(ints value) { return wasm_i16x8_shr(wasm_i16x8_shl((v128_t)value, 8), 8); }
INLINE v128_t odd(ints value) { return wasm_i16x8_shr((v128_t)value, 8); }

INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    return sums + (ints)wasm_i32x4_dot_i16x8(even(bytes), even(weights)) +
           (ints)wasm_i32x4_dot_i16x8(odd(bytes), odd(weights));
}

#include "kernels_body.h"
#endif
