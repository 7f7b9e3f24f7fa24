/* A loaded model, as the loader and the voices see it. */
#ifndef SMF_MODEL_H
#define SMF_MODEL_H

#include "kernels.h"
#include "smf.h"

#define SMF_MAX_CONTROLS 8
#define SMF_MAX_LAYERS 8
#define SMF_MAX_HIDDEN 1024
#define SMF_MAX_TAPS 3
#define SMF_MAX_CONTROL_HARMONICS 32
#define SMF_MAX_PHASE_HARMONICS 64
#define SMF_MAX_FEATURES \
    (SMF_MAX_TAPS + SMF_MAX_CONTROLS * (1 + SMF_MAX_CONTROL_HARMONICS) + 2 * SMF_MAX_PHASE_HARMONICS)

typedef struct {
    const float *weight, *bias; /* weight is [inputs][outputs] */
} smf_dense;

struct smf_model {
    const smf_kernels *kernels;
    uint32_t sample_rate, hidden, layers, control_count, taps, control_harmonics, phase_harmonics, features;
    float emphasis, scale, tail, scatter;
    smf_control controls[SMF_MAX_CONTROLS];
    smf_dense input, from_input[SMF_MAX_LAYERS], from_state[SMF_MAX_LAYERS], output;
    float expanded[SMF_LEVELS]; /* the sample that each mu-law level stands for */
    char *notes;
};

/* The first address at or after `memory` that starts a cache line. Allocate SMF_ALIGNMENT bytes extra. */
#define SMF_ALIGNMENT 64
static inline float *smf_align(void *memory) {
    return (float *)((char *)memory + (SMF_ALIGNMENT - (uintptr_t)memory % SMF_ALIGNMENT) % SMF_ALIGNMENT);
}

#endif
