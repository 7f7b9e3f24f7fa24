#include "outlet.h"

#include <string.h>

int smf_outlet_init(smf_outlet *o, const smf_model *model, int rate, int channels) {
    if (rate < 4000 || rate > 384000 || channels < 1 || channels > 2) return 0;
    o->channels = channels;
    o->mixed_channels = channels < smf_model_channels(model) ? channels : smf_model_channels(model);
    for (int i = 0; i < o->mixed_channels; i++)
        if (!smf_resampler_init(&o->resamplers[i], model->kernels, (uint32_t)smf_model_full_rate(model), (uint32_t)rate))
            return 0;
    return 1;
}

void smf_outlet_release(smf_outlet *o) {
    for (int i = 0; i < 2; i++) smf_resampler_release(&o->resamplers[i]);
}

void smf_outlet_restart(smf_outlet *o) {
    o->clock = 0;
    for (smf_resampler *r = o->resamplers; r < o->resamplers + o->mixed_channels; r++) {
        r->due = 0;
        if (r->taps) memset(r->history, 0, r->taps * sizeof(float));
    }
}

size_t smf_outlet_plan(const smf_outlet *o, size_t *outputs, size_t *due_at) {
    return smf_resampler_plan(o->resamplers, outputs, due_at);
}

void smf_outlet_pull(smf_outlet *o, float mixed[2][SMF_CHUNK], size_t inputs, float *audio, size_t outputs) {
    o->clock = (o->clock + inputs) % SMF_TICK;
    for (int i = 0; i < o->mixed_channels; i++)
        smf_resampler_pull(&o->resamplers[i], mixed[i], inputs, audio + i, outputs, (size_t)o->channels);
    for (size_t i = 0; o->mixed_channels < o->channels && i < outputs; i++) audio[2 * i + 1] = audio[2 * i];
}

uint64_t smf_outlet_skip(smf_outlet *o, float *audio, size_t outputs) {
    uint64_t due = o->resamplers->due + (uint64_t)outputs * o->resamplers->from_rate, inputs = due / o->resamplers->to_rate;
    for (int i = 0; i < o->mixed_channels; i++) o->resamplers[i].due = (uint32_t)(due % o->resamplers->to_rate);
    o->clock = (size_t)((o->clock + inputs) % SMF_TICK);
    memset(audio, 0, outputs * (size_t)o->channels * sizeof(float));
    return inputs;
}
