/* A loaded model, as the rest of the engine sees it. */
#ifndef SMF_MODEL_H
#define SMF_MODEL_H

#include "dense.h"
#include "smf.h"

#define SMF_PI 3.14159265358979323846
#define SMF_MAX_LAYERS 8
#define SMF_MAX_HIDDEN 1024
#define SMF_MAX_TAPS 3
#define SMF_MAX_MAP_SIDE 64
#define SMF_MAX_CONTROL_HARMONICS 32
#define SMF_MAX_PHASE_HARMONICS 64
#define SMF_MAX_FEATURES \
    (SMF_MAX_TAPS + SMF_MAX_CONTROLS * (1 + SMF_MAX_CONTROL_HARMONICS) + 2 * SMF_MAX_PHASE_HARMONICS)

struct smf_model {
    const smf_kernels *kernels;
    smf_precision precision;
    uint32_t sample_rate, hidden, layers, control_count, taps, control_harmonics, phase_harmonics, features;
    float emphasis, scale, tail, scatter;
    uint32_t map_side;        /* 0 if there is no map */
    const float *scatter_map; /* shares of `scatter`, on a grid over the first two controls */
    smf_control controls[SMF_MAX_CONTROLS];
    smf_dense input, from_input[SMF_MAX_LAYERS], from_state[SMF_MAX_LAYERS], output;
    float expanded[SMF_LEVELS]; /* the sample that each mu-law level stands for */
    char *notes;
};

/* NaN gives `low`. */
static inline float smf_clamp(float value, float low, float high) {
    return value > high ? high : value > low ? value : low;
}

#endif
