/* All of the engine's memory, from the C library or from the caller's allocator. */
#ifndef SMF_BLOCKS_H
#define SMF_BLOCKS_H

#include "smf.h"

/* Zeros, or NULL if out of memory. An allocator that is all zeros stands for the C library. */
void *smf_allocate(const smf_allocator *allocator, size_t size);
/* Takes NULL too. */
void smf_release(void *memory);

#endif
