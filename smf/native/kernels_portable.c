/* GCC and Clang turn four lanes into the target's baseline vectors (SSE2, NEON). Others get scalars. */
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
#include "kernels_body.h"
