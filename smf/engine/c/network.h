/* One step of the network for a group of voices: features in, logits out. */
#ifndef SMF_NETWORK_H
#define SMF_NETWORK_H

#include "model.h"

/* Every array has a row for each voice. */
typedef struct {
    const smf_model *model;
    size_t voices;
    smf_rows features, embedded, states[SMF_MAX_LAYERS];
    float *from_input, *from_state[SMF_MAX_LAYERS], *logits;
    int ahead; /* `from_state` is already that of the next step */
} smf_network;

/* Shares `memory` out among the arrays, and returns the bytes needed. NULL only measures. */
size_t smf_network_place(smf_network *network, const smf_model *model, void *memory);

/* A state is [layers][hidden]. */
void smf_network_begin(smf_network *network, size_t voices, float *const *states);
void smf_network_step(smf_network *network);
void smf_network_end(const smf_network *network, float *const *states);

#endif
