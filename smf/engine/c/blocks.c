#include "blocks.h"

#include <stdlib.h>
#include <string.h>

/* Each block says how to free it, so that this does not need the model. */
typedef union {
    smf_allocator owner;
    char room[32]; /* which keeps what follows aligned */
} header;

void *smf_allocate(const smf_allocator *allocator, size_t size) {
    size += sizeof(header);
    header *block = allocator->allocate ? allocator->allocate(allocator->context, size) : calloc(1, size);
    if (!block) return NULL;
    if (allocator->allocate) memset(block, 0, size);
    block->owner = *allocator;
    return block + 1;
}

void smf_release(void *memory) {
    if (!memory) return;
    header *block = (header *)memory - 1;
    if (!block->owner.allocate) free(block);
    else if (block->owner.release) block->owner.release(block->owner.context, block);
}
