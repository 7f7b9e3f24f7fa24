// While one of these lives, its thread takes denormal numbers, which are slow, for zero.
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>

struct WithoutDenormals {
    const unsigned before = _mm_getcsr();
    WithoutDenormals() { _mm_setcsr(before | 0x8040); }
    ~WithoutDenormals() { _mm_setcsr(before); }
};
#else
struct WithoutDenormals { // only x86 is known to need it
    WithoutDenormals() {}
};
#endif
