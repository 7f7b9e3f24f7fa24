/* The compiler's vector types, or scalars. The file that includes this defines LANES (floats in a vector),
   TILE (vectors across a tile of a product) and TARGET. */
#include <string.h>

#include "kernels.h"

#if LANES > 1
#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
typedef float vec __attribute__((vector_size(4 * LANES)));
typedef uint32_t bits __attribute__((vector_size(4 * LANES)));
typedef int32_t ints __attribute__((vector_size(4 * LANES)));
#define TO_FLOATS(value) __builtin_convertvector(value, vec)
#ifndef LARGER
#define LARGER(a, b) (((bits)((a) > (b)) & (bits)(a)) | (~(bits)((a) > (b)) & (bits)(b)))
#endif
#ifndef SMALLER
#define SMALLER(a, b) (((bits)((a) < (b)) & (bits)(a)) | (~(bits)((a) < (b)) & (bits)(b)))
#endif
#define WHERE_ABOVE(a, b, value) ((bits)((a) > (b)) & (bits)(value))
#if LANES == 4
#define NEXT_LANES 3, 4, 5, 6
#elif LANES == 8
#define NEXT_LANES 7, 8, 9, 10, 11, 12, 13, 14
#else
#define NEXT_LANES 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30
#endif
#ifndef SHIFT_IN
#ifdef __clang__
#define SHIFT_IN(a, b) __builtin_shufflevector(a, b, NEXT_LANES)
#else
#define SHIFT_IN(a, b) __builtin_shuffle(a, b, (ints){NEXT_LANES})
#endif
#endif
#else
#define INLINE static inline
#define UNROLLED
typedef float vec;
typedef uint32_t bits;
typedef int32_t ints;
#define TO_FLOATS(value) (float)(value)
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define WHERE_ABOVE(a, b, value) ((a) > (b) ? (value) : 0)
#define SHIFT_IN(a, b) ((void)(b), a)
#endif

/* For x86's wide vectors: holds a value in a register, which GCC would otherwise load for each use. */
#if LANES > 4
#define KEEP(value) __asm__("" : "+v"(value))
#else
#define KEEP(value) (void)0
#endif

/* 1.5 × 2^23: adding it leaves the nearest whole number in the low bits. */
#define ROUNDER 12582912.0f
#define ROUNDER_BITS 0x4B400000

/* b, if a is NaN. */
INLINE vec larger(vec a, vec b) { return (vec)LARGER(a, b); }
INLINE vec smaller(vec a, vec b) { return (vec)SMALLER(a, b); }

/* `value` where a is above b, and 0 elsewhere. */
INLINE vec where_above(vec a, vec b, vec value) { return (vec)WHERE_ABOVE(a, b, value); }

/* The last lane of a, and then all but the last of b. */
INLINE vec shift_in(vec a, vec b) { return (vec)SHIFT_IN(a, b); }

INLINE vec load(const float *from) {
    vec value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE ints load_ints(const void *from) {
    ints value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE void store(float *to, vec value) { memcpy(to, &value, sizeof value); }

INLINE vec all(float value) {
    vec zero = {0};
    return value - zero;
}

INLINE float total(vec value) {
    float lanes[LANES];
    store(lanes, value);
    UNROLLED for (int half = LANES / 2; half; half /= 2)
        UNROLLED for (int i = 0; i < half; i++) lanes[i] += lanes[half + i];
    return lanes[0];
}

INLINE float largest(vec value) {
    float lanes[LANES];
    store(lanes, value);
    UNROLLED for (int half = LANES / 2; half; half /= 2)
        UNROLLED for (int i = 0; i < half; i++) lanes[i] = lanes[half + i] > lanes[i] ? lanes[half + i] : lanes[i];
    return lanes[0];
}
