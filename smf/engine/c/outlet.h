/* The way from a model's full rate and channels to those that were asked for. */
#ifndef SMF_OUTLET_H
#define SMF_OUTLET_H

#include "model.h"
#include "resampler.h"

typedef struct {
    int channels, mixed_channels;
    size_t clock; /* samples taken at the full rate, modulo SMF_TICK */
    smf_resampler resamplers[2];
} smf_outlet;

/* Returns 0 if out of memory or out of range. Release it either way. The outlet must be all zeros before. */
int smf_outlet_init(smf_outlet *outlet, const smf_model *model, int rate, int channels);
void smf_outlet_release(smf_outlet *outlet);
void smf_outlet_restart(smf_outlet *outlet);

/* As smf_resampler_plan and smf_resampler_pull. `audio` is interleaved. */
size_t smf_outlet_plan(const smf_outlet *outlet, size_t *outputs, size_t *due_at);
void smf_outlet_pull(smf_outlet *outlet, float mixed[2][SMF_CHUNK], size_t inputs, float *audio, size_t outputs);
/* Writes silence in place of any number of pulls, once the resamplers hold only zeros. Returns the inputs passed over. */
uint64_t smf_outlet_skip(smf_outlet *outlet, float *audio, size_t outputs);

#endif
