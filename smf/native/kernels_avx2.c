#include "kernels.h"

#ifdef SMF_X86
#define KERNELS smf_kernels_avx2
#define NAME "avx2"
#define LANES 8
#define TILE 2
#define TARGET __attribute__((target("avx2,fma")))
#include "kernels_body.h"
#endif
