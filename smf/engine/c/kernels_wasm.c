#include "kernels.h"

#ifdef __wasm_simd128__
#include <wasm_simd128.h>

#define KERNELS smf_kernels_wasm
#define LANES 4
#define TILE 2
#define TARGET
#define LARGER(a, b) wasm_f32x4_pmax((v128_t)(b), (v128_t)(a))
#define SMALLER(a, b) wasm_f32x4_pmin((v128_t)(b), (v128_t)(a))
#include "vectors.h"

#ifdef __wasm_relaxed_simd__
#define NAME "wasm_dot"
#define LARGEST 63 /* processors disagree about a value's top bit */
#define BYTE_OFFSET 64

INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    return (ints)wasm_i32x4_relaxed_dot_i8x16_i7x16_add((v128_t)weights, (v128_t)bytes, (v128_t)sums);
}
#else
#define NAME "wasm"
#define LARGEST (127 * 128) /* which leaves room for the widest layer's sum */
#define WIDEN wasm_i16x8_load8x8

INLINE ints add_dots(ints sums, ints values, ints weights) {
    return sums + (ints)wasm_i32x4_dot_i16x8((v128_t)values, (v128_t)weights);
}
#endif

#include "kernels_body.h"
#endif
