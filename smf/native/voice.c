/* One playing voice: features in, a GRU step, a level drawn, a sample out. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

#define PI 3.14159265358979323846
#define SILENCE (SMF_LEVELS / 2)
#define OUTPUT_TAP_GAIN 4.0f
/* The network starts from a state that is no sound at all, so it settles unheard and then fades in. */
#define SETTLE_SECONDS 0.05
#define FADE_SECONDS 0.005
#define DC_BLOCK_HZ 5.0

struct smf_voice {
    const smf_model *model;
    uint64_t random;
    float sharpness;
    int level;       /* the last one drawn */
    float sample;    /* what it came to, after de-emphasis */
    float heard;     /* the last sample of the output */
    float dc;        /* the output's slow mean */
    double phase;    /* in cycles */
    uint32_t played; /* counts only to the end of the fade-in */
    float *state, *embedded, *from_input, *from_state, *logits, *weights;
    float features[SMF_MAX_FEATURES];
};

smf_voice *smf_voice_new(const smf_model *model, uint64_t seed, float temperature) {
    size_t h = model->hidden, floats = (model->layers + 7) * h + 2 * SMF_LEVELS;
    smf_voice *v = calloc(1, sizeof *v + SMF_ALIGNMENT + floats * sizeof(float));
    if (!v) return NULL;
    v->model = model;
    v->random = seed;
    v->sharpness = temperature > 1e-3f ? 1 / temperature : 1e3f;
    v->level = SILENCE;
    v->state = smf_align(v + 1);
    v->embedded = v->state + model->layers * h;
    v->from_input = v->embedded + h;
    v->from_state = v->from_input + 3 * h;
    v->logits = v->from_state + 3 * h;
    v->weights = v->logits + SMF_LEVELS;
    return v;
}

void smf_voice_free(smf_voice *voice) { free(voice); }

/* SplitMix64, as a number from 0 up to 1. */
static float uniform(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return (float)((z ^ z >> 31) >> 40) / (1 << 24);
}

static float clamped(const smf_control *control, float value) {
    return value > control->max ? control->max : value > control->min ? value : control->min;
}

/* The twin of Network.features in Python. */
static void write_features(smf_voice *v, const float *controls) {
    const smf_model *m = v->model;
    float *out = v->features;
    out[0] = v->level * (2.0f / (SMF_LEVELS - 1)) - 1;
    out[1] = m->expanded[v->level];
    out[2] = OUTPUT_TAP_GAIN * v->sample;
    out += m->taps;
    for (uint32_t i = 0; i < m->control_count; i++) {
        const smf_control *c = &m->controls[i];
        float position = (clamped(c, controls[i]) - c->min) / (c->max - c->min);
        double first = cosf((float)PI * position), before = 1, current = first;
        *out++ = 2 * position - 1;
        for (uint32_t k = 2; k < m->control_harmonics + 2; k++) {
            double next = 2 * first * current - before;
            before = current;
            current = next;
            *out++ = (float)current / k;
        }
    }
    if (!m->phase_harmonics) return;
    double turn_sin = sin(2 * PI * v->phase), turn_cos = cos(2 * PI * v->phase), s = 0, c = 1;
    for (uint32_t k = 0; k < m->phase_harmonics; k++) {
        double next = s * turn_cos + c * turn_sin;
        c = c * turn_cos - s * turn_sin;
        s = next;
        out[k] = (float)s;
        out[m->phase_harmonics + k] = (float)c;
    }
    v->phase += 440 * exp2((clamped(m->controls, controls[0]) - 69) / 12.0) / m->sample_rate;
    v->phase -= floor(v->phase);
}

static void apply(const smf_model *m, smf_dense dense, size_t inputs, size_t outputs, const float *x, float *y) {
    m->kernels->product(1, outputs, inputs, x, 0, 1, dense.weight, dense.bias, y);
}

static void predict(smf_voice *v, const float *controls) {
    const smf_model *m = v->model;
    size_t h = m->hidden;
    write_features(v, controls);
    apply(m, m->input, m->features, h, v->features, v->embedded);
    for (size_t i = 0; i < h; i++) v->embedded[i] = v->embedded[i] > 0 ? v->embedded[i] : 0;
    const float *x = v->embedded;
    for (uint32_t layer = 0; layer < m->layers; layer++) {
        float *state = v->state + layer * h;
        apply(m, m->from_state[layer], h, 3 * h, state, v->from_state);
        apply(m, m->from_input[layer], h, 3 * h, x, v->from_input);
        m->kernels->gates(h, v->from_input, v->from_state, state, state, NULL);
        x = state;
    }
    apply(m, m->output, h, SMF_LEVELS, x, v->logits);
}

static int draw(smf_voice *v, float total, float peak) {
    float left = uniform(&v->random) * total;
    for (int level = 0; level < SMF_LEVELS; level++)
        if ((left -= v->weights[level]) < 0) return level;
    /* Rounding left a crumb over. The likeliest level takes it; the last one would be a click. */
    for (int level = 0; level < SMF_LEVELS; level++)
        if (v->logits[level] == peak) return level;
    return SILENCE;
}

static void feed_back(smf_voice *v, int level) {
    v->level = level;
    v->sample = v->model->scale * v->model->expanded[level] + v->model->emphasis * v->sample;
}

/* The network hears the level drawn. The listener hears the mean of the odds, which is finer than any
   level, plus the model's `scatter` times the draw's distance from that mean. */
static void step(smf_voice *v, const float *controls) {
    const smf_model *m = v->model;
    predict(v, controls);
    float peak, total = m->kernels->weigh(SMF_LEVELS, v->logits, v->sharpness, m->tail, v->weights, &peak);
    float mean = m->kernels->dot(SMF_LEVELS, v->weights, m->expanded) / total;
    feed_back(v, draw(v, total, peak));
    v->heard = m->scale * (mean + m->scatter * (m->expanded[v->level] - mean)) + m->emphasis * v->heard;
    v->dc += (float)(2 * PI * DC_BLOCK_HZ) / m->sample_rate * (v->heard - v->dc);
}

void smf_voice_render(smf_voice *v, const float *controls, size_t count, float *audio) {
    const smf_model *m = v->model;
    uint32_t fade = (uint32_t)(FADE_SECONDS * m->sample_rate);
    for (size_t i = 0; i < count; i++, controls += m->control_count) {
        for (int steps = v->played ? 1 : (int)(SETTLE_SECONDS * m->sample_rate); steps > 0; steps--)
            step(v, controls);
        audio[i] = v->heard - v->dc;
        if (v->played < fade) audio[i] *= (float)v->played++ / fade;
    }
}

void smf_voice_follow(smf_voice *v, const float *controls, const uint8_t *levels, size_t count, float *logits) {
    for (size_t i = 0; i < count; i++) {
        predict(v, controls + i * v->model->control_count);
        memcpy(logits + i * SMF_LEVELS, v->logits, SMF_LEVELS * sizeof(float));
        feed_back(v, levels[i]);
    }
}
