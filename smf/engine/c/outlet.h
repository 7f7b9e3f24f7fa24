/* The way from a model's full rate and channels to those that were asked for: a streaming windowed-sinc resampler that
   asks for its input only as its output falls due. */
#ifndef SMF_OUTLET_H
#define SMF_OUTLET_H

#include "model.h"

typedef struct {
    const smf_kernels *kernels;
    int channels, mixed_channels;
    uint32_t from_rate, to_rate, due; /* an input is taken each time `due` passes `to_rate` */
    size_t since_tick;                /* inputs taken, modulo SMF_TICK */
    size_t taps;                      /* 0 at equal rates */
    float *filters, *history[2];
} smf_outlet;

/* Returns 0 if out of memory or out of range. The outlet must be all zeros before. Free `filters` with smf_release. */
int smf_outlet_init(smf_outlet *outlet, const smf_model *model, int rate, int channels);
void smf_outlet_restart(smf_outlet *outlet);

/* Lowers *outputs to what one pull can give. Returns the inputs needed, and sets the output at which each is due. */
size_t smf_outlet_plan(const smf_outlet *outlet, size_t *outputs, size_t *due_at);
/* `audio` is interleaved. */
void smf_outlet_pull(smf_outlet *outlet, float mixed[2][SMF_CHUNK], size_t inputs, float *audio, size_t outputs);
/* Writes silence in place of any number of pulls, once the history holds only zeros. Returns the inputs passed over. */
uint64_t smf_outlet_skip(smf_outlet *outlet, float *audio, size_t outputs);

#endif
