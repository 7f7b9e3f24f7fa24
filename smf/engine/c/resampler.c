#include "resampler.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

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

int smf_resampler_init(smf_resampler *r, const smf_kernels *kernels, uint32_t from_rate, uint32_t to_rate) {
    *r = (smf_resampler){kernels, from_rate, to_rate, 0, 0, NULL, NULL};
    if (from_rate == to_rate) return 1;
    double stretch = from_rate > to_rate ? (double)from_rate / to_rate : 1, cutoff = CUTOFF / stretch;
    size_t taps = r->taps = SMF_WIDTH_MULTIPLE * (size_t)ceil(TAPS * stretch / SMF_WIDTH_MULTIPLE);
    if (!(r->filters = calloc((PHASES + 2) * taps + SMF_CHUNK, sizeof(float)))) return 0;
    r->history = r->filters + (PHASES + 1) * taps;
    for (size_t phase = 0; phase <= PHASES; phase++)
        for (size_t i = 0; i < taps; i++) {
            double offset = (double)phase / PHASES + taps / 2.0 - 1 - i, edge = 2 * offset / taps;
            double sinc = offset ? sin(2 * SMF_PI * cutoff * offset) / (SMF_PI * offset) : 2 * cutoff;
            double window = bessel_i0(KAISER_BETA * sqrt(1 - edge * edge)) / bessel_i0(KAISER_BETA);
            r->filters[phase * taps + i] = (float)(sinc * window);
        }
    return 1;
}

void smf_resampler_release(smf_resampler *r) { free(r->filters); }

size_t smf_resampler_plan(const smf_resampler *r, size_t *outputs, size_t *due_at) {
    size_t inputs = 0, output = 0, most_each = (r->from_rate + r->to_rate - 1) / r->to_rate;
    for (uint32_t due = r->due; output < *outputs && inputs + most_each <= SMF_CHUNK; output++)
        for (due += r->from_rate; due >= r->to_rate; due -= r->to_rate) due_at[inputs++] = output;
    *outputs = output;
    return inputs;
}

void smf_resampler_pull(smf_resampler *r, const float *input, size_t inputs, float *output, size_t outputs, size_t stride) {
    for (size_t i = 0; !r->taps && i < outputs; i++) output[i * stride] = input[i];
    if (!r->taps) return;
    memcpy(r->history + r->taps, input, inputs * sizeof(float));
    const float *window = r->history;
    for (size_t i = 0; i < outputs; i++) {
        for (r->due += r->from_rate; r->due >= r->to_rate; r->due -= r->to_rate) window++;
        uint32_t place = r->due * PHASES;
        const float *filter = r->filters + place / r->to_rate * r->taps;
        float before = r->kernels->dot(r->taps, filter, window), after = r->kernels->dot(r->taps, filter + r->taps, window);
        output[i * stride] = before + (after - before) * (place % r->to_rate) / r->to_rate;
    }
    memmove(r->history, window, r->taps * sizeof(float));
}
