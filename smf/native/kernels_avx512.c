#include "kernels.h"

#ifdef SMF_X86
#define KERNELS smf_kernels_avx512
#define NAME "avx512"
#define LANES 16
#define TILE 4
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#include "kernels_body.h"
#endif
