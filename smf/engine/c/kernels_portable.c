/* GCC and Clang turn four lanes into the target's baseline vectors. Other compilers get scalars. */
#define KERNELS smf_kernels_portable
#define NAME "portable"
#ifndef LANES
#ifdef __GNUC__
#define LANES 4
#else
#define LANES 1
#endif
#endif
#define TILE 2
#define TARGET
#include "vectors.h"

#if LANES > 1
typedef int16_t shorts __attribute__((vector_size(4 * LANES)));
typedef uint16_t short_bits __attribute__((vector_size(4 * LANES)));

INLINE shorts even(ints value) { return (shorts)((short_bits)value << 8) >> 8; }
INLINE shorts odd(ints value) { return (shorts)value >> 8; }

INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    ints pairs = (ints)(even(bytes) * even(weights) + odd(bytes) * odd(weights));
    return sums + ((ints)((bits)pairs << 16) >> 16) + (pairs >> 16);
}
#else
INLINE ints add_dots(ints sums, ints bytes, ints weights) {
    for (int shift = 0; shift < 32; shift += 8) sums += (int8_t)(bytes >> shift) * (int8_t)(weights >> shift);
    return sums;
}
#endif

#include "kernels_body.h"
