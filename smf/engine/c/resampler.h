/* A streaming windowed-sinc resampler that asks for its input only as its output falls due. */
#ifndef SMF_RESAMPLER_H
#define SMF_RESAMPLER_H

#include "kernels.h"

/* The most input samples of one pull. No output needs more than 48. */
#define SMF_CHUNK 128

typedef struct {
    const smf_kernels *kernels;
    uint32_t from_rate, to_rate, due; /* an input is taken each time `due` passes `to_rate` */
    size_t taps;                      /* 0 at equal rates */
    float *filters, *history;
} smf_resampler;

/* Returns 0 if out of memory. */
int smf_resampler_init(smf_resampler *r, const smf_kernels *kernels, uint32_t from_rate, uint32_t to_rate);
void smf_resampler_release(smf_resampler *r);

/* Lowers *outputs to what one pull can give. Returns the inputs needed, and sets the output at which each is due. */
size_t smf_resampler_plan(const smf_resampler *r, size_t *outputs, size_t *due_at);
/* Outputs are written `stride` apart. */
void smf_resampler_pull(smf_resampler *r, const float *input, size_t inputs, float *output, size_t outputs, size_t stride);

#endif
