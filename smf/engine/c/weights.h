/* Reads the network's weights from a model file, where the GRU's matrices may lack the blocks that were pruned. */
#ifndef SMF_WEIGHTS_H
#define SMF_WEIGHTS_H

#include "sections.h"

/* With every block in its place. */
size_t smf_weight_count(const smf_model *model);
size_t smf_weights_int8_size(const smf_model *model);

/* Whether the two sections agree with each other, and with the model's header. */
int smf_weights_fit(smf_span kept, smf_span weights, const smf_model *model);

/* Gives the model its layers, in zeroed memory of the sizes above. `bytes` is NULL in float32. Returns 0 unless all
   the weights are ordinary numbers. */
int smf_read_weights(smf_span kept, smf_span weights, float *floats, char *bytes, smf_model *model);

/* Gives one matrix int8 weights, in zeroed memory. If it is pruned, they lack its blocks of zeros. */
void smf_dense_make_int8(const smf_kernels *k, smf_dense *dense, int is_pruned, void *memory);

#endif
