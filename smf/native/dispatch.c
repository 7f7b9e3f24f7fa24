/* Chooses the kernels for the processor that the program is running on. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "smf.h"

const smf_kernels *smf_choose_kernels(void) {
#ifdef SMF_X86
    const char *limit = getenv("SMF_KERNELS");
    if (!limit) limit = "";
    if (strcmp(limit, "portable") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
        return wide && strcmp(limit, "avx2") ? &smf_kernels_avx512 : &smf_kernels_avx2;
    }
#endif
    return &smf_kernels_portable;
}

const char *smf_kernels_name(void) { return smf_choose_kernels()->name; }
