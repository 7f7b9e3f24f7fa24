/* A matrix and its bias, in float32 or int8, and its product with the values of several voices. */
#ifndef SMF_DENSE_H
#define SMF_DENSE_H

#include "kernels.h"

/* Voices that share a pass over the weights. */
#define SMF_GROUP 8

struct smf_dense {
    size_t inputs, outputs;
    const float *weight, *bias; /* weight is [inputs][outputs] */
    const int8_t *bytes;        /* NULL in float32 */
    const int32_t *totals;
    const float *steps; /* what one step of each output's bytes is worth */
    /* NULL unless the bytes are pruned. For each strip of SMF_BLOCK outputs: a count, and each kept block's first input. */
    const uint16_t *kept;
};

/* A row of values for each voice, and the same as bytes where the weights are. */
struct smf_rows {
    float *values;
    int8_t *bytes; /* each voice's first bytes, followed by room for second ones */
    int has_fine;
    float steps[SMF_GROUP];
};

static inline size_t smf_whole_panels(size_t outputs) { return (outputs + SMF_PANEL - 1) / SMF_PANEL * SMF_PANEL; }

size_t smf_dense_int8_size(size_t inputs, size_t outputs);

/* Gives `dense` int8 weights, in zeroed memory of the size above. If it is pruned, they lack its blocks of zeros. */
void smf_dense_make_int8(const smf_kernels *k, smf_dense *dense, int is_pruned, void *memory);

/* Sets one voice's bytes from its values, none of which is larger than `peak`. */
void smf_rows_quantise(const smf_kernels *k, smf_rows *rows, size_t width, size_t voice, float peak);

void smf_dense_apply(const smf_kernels *k, const smf_dense *dense, const smf_rows *rows, size_t voices, float *out);

#endif
