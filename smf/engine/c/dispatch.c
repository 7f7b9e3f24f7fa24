/* Chooses the kernels for the processor that the program is running on. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "smf.h"

#if defined(SMF_NEON_DOT) && !defined(__ARM_FEATURE_DOTPROD)
#include <sys/auxv.h>
#endif

#ifdef SMF_X86
#include <cpuid.h>

/* Whether the processor has these features, and the system saves these registers. Not __builtin_cpu_supports, which
   says no to everything when zig is the compiler. */
static int supports(unsigned registers, unsigned leaf7_b, unsigned leaf7_c) {
    unsigned a, b, c, d, basics = bit_OSXSAVE | bit_AVX | bit_FMA;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basics) != basics) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & registers) != registers || !__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    return (b & leaf7_b) == leaf7_b && (c & leaf7_c) == leaf7_c;
}
#endif

const smf_kernels *smf_choose_kernels(void) {
#ifdef __wasm_simd128__
    return &smf_kernels_wasm;
#else
    const smf_kernels *usable[3] = {&smf_kernels_portable}; /* the best comes last */
    int count = 1;
#ifdef SMF_X86
    if (supports(0x06, bit_AVX2, 0)) usable[count++] = &smf_kernels_avx2;
    if (supports(0xE6, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL, bit_AVX512VNNI))
        usable[count++] = &smf_kernels_avx512;
#endif
#ifdef SMF_NEON
    usable[count++] = &smf_kernels_neon;
#endif
#ifdef SMF_NEON_DOT
#ifndef __ARM_FEATURE_DOTPROD
    if (getauxval(AT_HWCAP) & HWCAP_ASIMDDP)
#endif
        usable[count++] = &smf_kernels_neon_dot;
#endif
    const char *wanted = getenv("SMF_KERNELS");
    for (int i = 0; wanted && i < count; i++)
        if (!strcmp(wanted, usable[i]->name)) return usable[i];
    return usable[count - 1];
#endif
}

const char *smf_kernels_name(void) { return smf_choose_kernels()->name; }
