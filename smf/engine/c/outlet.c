#include "outlet.h"

#include <string.h>

/* In terms of the lower rate: flat to 0.43 of it, and 80 dB down from 0.51. A longer filter would be steeper,
   but would delay a control's answer by more than a block of 128 at 48 kHz. */
#define TAPS 64
#define CUTOFF 0.47
#define KAISER_BETA 8.0
#define PHASES 128 /* filters between one input and the next; the two nearest are blended */

static double bessel_i0(double x) {
    double sum = 1, term = 1;
    for (int k = 1; k < 30; k++) sum += term *= x * x / (4.0 * k * k);
    return sum;
}

int smf_outlet_init(smf_outlet *o, const smf_model *model, int rate, int channels) {
    if (rate < 4000 || rate > 384000 || channels < 1 || channels > 2) return 0;
    o->channels = channels;
    o->mixed_channels = channels < smf_model_channels(model) ? channels : smf_model_channels(model);
    o->kernels = model->kernels;
    o->from_rate = (uint32_t)smf_model_full_rate(model);
    o->to_rate = (uint32_t)rate;
    if (o->from_rate == o->to_rate) return 1;
    double stretch = o->from_rate > o->to_rate ? (double)o->from_rate / o->to_rate : 1, cutoff = CUTOFF / stretch;
    size_t taps = o->taps = SMF_WIDTH_MULTIPLE * (size_t)ceil(TAPS * stretch / SMF_WIDTH_MULTIPLE);
    if (!(o->filters = smf_allocate(&model->allocator, ((PHASES + 1) * taps + 2 * (taps + SMF_CHUNK)) * sizeof(float)))) return 0;
    for (size_t c = 0; c < 2; c++) o->history[c] = o->filters + (PHASES + 1) * taps + c * (taps + SMF_CHUNK);
    for (size_t phase = 0; phase <= PHASES; phase++)
        for (size_t i = 0; i < taps; i++) {
            double offset = (double)phase / PHASES + taps / 2.0 - 1 - i, edge = 2 * offset / taps;
            double sinc = offset ? sin(2 * SMF_PI * cutoff * offset) / (SMF_PI * offset) : 2 * cutoff;
            double window = bessel_i0(KAISER_BETA * sqrt(1 - edge * edge)) / bessel_i0(KAISER_BETA);
            o->filters[phase * taps + i] = (float)(sinc * window);
        }
    return 1;
}

void smf_outlet_restart(smf_outlet *o) {
    o->since_tick = o->due = 0;
    for (int c = 0; o->taps && c < 2; c++) memset(o->history[c], 0, o->taps * sizeof(float));
}

size_t smf_outlet_plan(const smf_outlet *o, size_t *outputs, size_t *due_at) {
    size_t inputs = 0, output = 0, most_each = (o->from_rate + o->to_rate - 1) / o->to_rate;
    for (uint32_t due = o->due; output < *outputs && inputs + most_each <= SMF_CHUNK; output++)
        for (due += o->from_rate; due >= o->to_rate; due -= o->to_rate) due_at[inputs++] = output;
    *outputs = output;
    return inputs;
}

static void resample(const smf_outlet *o, float *history, const float *input, size_t inputs, float *output, size_t outputs) {
    size_t stride = (size_t)o->channels;
    uint32_t due = o->due;
    for (size_t i = 0; !o->taps && i < outputs; i++) output[i * stride] = input[i];
    if (!o->taps) return;
    memcpy(history + o->taps, input, inputs * sizeof(float));
    const float *window = history;
    for (size_t i = 0; i < outputs; i++) {
        for (due += o->from_rate; due >= o->to_rate; due -= o->to_rate) window++;
        uint32_t place = due * PHASES;
        const float *filter = o->filters + place / o->to_rate * o->taps;
        float before = o->kernels->dot(o->taps, filter, window), after = o->kernels->dot(o->taps, filter + o->taps, window);
        output[i * stride] = before + (after - before) * (place % o->to_rate) / o->to_rate;
    }
    memmove(history, window, o->taps * sizeof(float));
}

/* Returns the inputs that so many outputs take. */
static uint64_t move_on(smf_outlet *o, size_t outputs) {
    uint64_t due = o->due + (uint64_t)outputs * o->from_rate, inputs = due / o->to_rate;
    o->due = (uint32_t)(due % o->to_rate);
    o->since_tick = (size_t)((o->since_tick + inputs) % SMF_TICK);
    return inputs;
}

void smf_outlet_pull(smf_outlet *o, float mixed[2][SMF_CHUNK], size_t inputs, float *audio, size_t outputs) {
    for (int c = 0; c < o->mixed_channels; c++) resample(o, o->history[c], mixed[c], inputs, audio + c, outputs);
    for (size_t i = 0; o->mixed_channels < o->channels && i < outputs; i++) audio[2 * i + 1] = audio[2 * i];
    move_on(o, outputs);
}

uint64_t smf_outlet_skip(smf_outlet *o, float *audio, size_t outputs) {
    memset(audio, 0, outputs * (size_t)o->channels * sizeof(float));
    return move_on(o, outputs);
}
