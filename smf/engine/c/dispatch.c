/* Chooses the kernels for the processor that the program is running on. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "smf.h"

#if defined(SMF_NEON_DOT) && !defined(__ARM_FEATURE_DOTPROD)
#include <sys/auxv.h>
#endif

const smf_kernels *smf_choose_kernels(void) {
#ifdef __wasm_simd128__
    return &smf_kernels_wasm;
#else
    const smf_kernels *usable[3] = {&smf_kernels_portable}; /* the best comes last */
    int count = 1;
#ifdef SMF_X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) usable[count++] = &smf_kernels_avx2;
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vnni"))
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
