/* Features in, a step of the network, a level drawn, a sample out. */
#include "carrier.h"

#include <string.h>

#include "cues.h"
#include "network.h"

#define SILENCE (SMF_LEVELS / 2)
#define OUTPUT_FEEDBACK_GAIN 4.0f
/* The network starts from a state that is no sound at all, so it settles unheard and then fades in. */
#define SETTLE_SECONDS 0.05
#define FADE_SECONDS 0.005
#define DC_BLOCK_HZ 5.0
#define RUN 16 /* a draw finds its run of levels first, then its level */

struct smf_carrier {
    const smf_model *model;
    uint64_t random;
    float sharpness, scatter, feedback;
    float reach;         /* a logit further than this below the peak is in the tail; 0 if there is none */
    int level;           /* the last one drawn */
    float sample;        /* what it came to, after de-emphasis */
    float heard;         /* the last sample of the output */
    float dc;            /* the output's slow mean */
    double phase, speed; /* in cycles, and cycles a sample */
    const float *phases; /* NULL unless it is driven */
    int settled;
    uint32_t played; /* counts only to the end of the fade-in */
    smf_cues cues;
    float controls[SMF_MAX_CONTROLS], position[SMF_MAX_CONTROLS], control_features[SMF_MAX_CONTROLS * (1 + SMF_MAX_CONTROL_HARMONICS)];
    float *state;
    smf_network network; /* scratch for the group that this carrier leads */
};

/* The carrier and its state are each followed by room for a copy, which is its mark. */
smf_carrier *smf_carrier_new(const smf_model *model, float temperature) {
    smf_network measured;
    size_t state_floats = 2 * model->layers * model->hidden;
    smf_carrier *v = smf_allocate(&model->allocator, 2 * sizeof *v + SMF_ALIGNMENT + state_floats * sizeof(float) +
                                                         smf_network_place(&measured, model, NULL));
    if (!v) return NULL;
    v->model = model;
    v->sharpness = temperature > 1e-3f ? 1 / temperature : 1e3f;
    v->reach = model->tail > 1e-9f ? (0.01f - logf(model->tail)) / v->sharpness + 0.01f : 0;
    v->state = smf_align(v + 2);
    smf_network_place(&v->network, model, v->state + state_floats);
    return v;
}

void smf_carrier_restart(smf_carrier *v, uint64_t seed) {
    *v = (smf_carrier){.model = v->model, .random = seed, .sharpness = v->sharpness, .reach = v->reach,
                       .scatter = v->model->scatter, .feedback = 1, .level = SILENCE, .phases = v->phases,
                       .state = v->state, .network = v->network};
    for (int i = 0; i < SMF_MAX_CONTROLS; i++) v->controls[i] = NAN;
    memset(v->state, 0, v->model->layers * v->model->hidden * sizeof(float));
}

void smf_carrier_mark(smf_carrier *v) {
    size_t floats = v->model->layers * v->model->hidden;
    v[1] = *v;
    memcpy(v->state + floats, v->state, floats * sizeof(float));
}

void smf_carrier_rewind(smf_carrier *v, uint64_t change) {
    size_t floats = v->model->layers * v->model->hidden;
    *v = v[1];
    v->random ^= change;
    memcpy(v->state, v->state + floats, floats * sizeof(float));
}

void smf_carrier_leap(smf_carrier *v) { v->cues.left = 0; }

void smf_carrier_drive(smf_carrier *v, const float *phases) { v->phases = phases; }

static void move_control(smf_carrier *v, uint32_t index, float value) {
    const smf_model *m = v->model;
    float position = smf_position(m, index, v->controls[index] = value);
    float *out = v->control_features + index * (1 + m->control_harmonics);
    double first = cosf((float)SMF_PI * position), before = 1, current = first;
    *out++ = 2 * position - 1;
    for (uint32_t k = 2; k < m->control_harmonics + 2; k++) {
        double next = 2 * first * current - before;
        before = current;
        current = next;
        *out++ = (float)current / k;
    }
    if (index || !m->phase_harmonics) return;
    v->speed = 440 * exp2((smf_clamp(value, m->controls->min, m->controls->max) - 69) / 12.0) / m->sample_rate;
}

/* Each control's first feature is its position, from -1 to 1. */
static void read_tables(smf_carrier *v) {
    const smf_model *m = v->model;
    float *position = v->position;
    for (uint32_t c = 0; c < m->control_count; c++) position[c] = (v->control_features[c * (1 + m->control_harmonics)] + 1) / 2;
    if (m->tables[SMF_SCATTER].width) v->scatter = m->scatter * smf_table_at(&m->tables[SMF_SCATTER], position, 0);
    if (m->tables[SMF_FEEDBACK].width) v->feedback = smf_table_at(&m->tables[SMF_FEEDBACK], position, 0);
}

/* As the kernel, for any width. A model with no output stage always uses it, so that a seed keeps its samples. */
static void write_harmonics(size_t width, double phase, float *cosines, float *sines) {
    float angle = (float)(2 * SMF_PI * phase), turn_sin = sinf(angle), turn_cos = cosf(angle), s = 0, c = 1;
    for (size_t k = 0; k < width; k++) {
        float next = s * turn_cos + c * turn_sin;
        cosines[k] = c = c * turn_cos - s * turn_sin;
        sines[k] = s = next;
    }
}

/* The twin of Network.features in Python. */
static void write_features(smf_carrier *v, const float *controls, float *out) {
    const smf_model *m = v->model;
    out[0] = v->level * (2.0f / (SMF_LEVELS - 1)) - 1;
    if (m->taps > 1) out[1] = m->expanded[v->level];
    if (m->taps > 2) out[2] = OUTPUT_FEEDBACK_GAIN * v->sample;
    int moved = 0;
    for (uint32_t i = 0; i < m->control_count; i++)
        if (controls[i] != v->controls[i]) {
            move_control(v, i, controls[i]);
            moved = 1;
        }
    if (moved) read_tables(v);
    for (uint32_t i = 0; i < m->taps; i++) out[i] *= v->feedback;
    out += m->taps;
    if (m->cues) smf_cues_next(&v->cues, &m->tables[SMF_EVENTS], v->position, &v->random, out);
    size_t count = m->control_count * (1 + m->control_harmonics);
    memcpy(out + m->cues, v->control_features, count * sizeof(float));
    if (!m->phase_harmonics) return;
    out += m->cues + count;
    size_t width = m->phase_harmonics;
    if (v->phases && width % SMF_WIDTH_MULTIPLE == 0) m->kernels->harmonics(width, (float)v->phase, out + width, out);
    else write_harmonics(width, v->phase, out + width, out);
    v->phase += v->speed;
    v->phase -= (int)v->phase;
}

static int draw(float left, const float *weights, const float *logits, smf_weights found) {
    int level = (int)found.first, end = (int)found.end;
    for (; level < end - RUN; level += RUN) {
        const float *w = weights + level;
        float parts[4];
        for (int i = 0; i < 4; i++) parts[i] = (w[i] + w[4 + i]) + (w[8 + i] + w[12 + i]);
        float run = (parts[0] + parts[2]) + (parts[1] + parts[3]);
        if (left < run) break;
        left -= run;
    }
    for (; level < end; level++)
        if ((left -= weights[level]) < 0) return level;
    /* Rounding left a crumb over. The likeliest level takes it; the last one would be a click. */
    for (level = 0; level < SMF_LEVELS; level++)
        if (logits[level] == found.peak) return level;
    return SILENCE;
}

static void feed_back(smf_carrier *v, int level) {
    v->level = level;
    v->sample = v->model->scale * v->model->expanded[level] + v->model->emphasis * v->sample;
}

/* The network hears the level drawn. The listener hears the mean of the softmax, which is finer than any
   level, plus `scatter` times the draw's distance from that mean. */
static float sound(smf_carrier *v, const float *logits) {
    const smf_model *m = v->model;
    float weights[SMF_LEVELS];
    smf_weights found = m->kernels->weigh(SMF_LEVELS, logits, v->sharpness, m->tail, v->reach, weights);
    float mean = m->kernels->dot(found.end - found.first, weights + found.first, m->expanded + found.first) / found.total;
    feed_back(v, draw(smf_uniform(&v->random) * found.total, weights, logits, found));
    v->heard = m->scale * (mean + v->scatter * (m->expanded[v->level] - mean)) + m->emphasis * v->heard;
    v->dc += (float)(2 * SMF_PI * DC_BLOCK_HZ) / m->sample_rate * (v->heard - v->dc);
    return v->heard - v->dc;
}

/* With no `audio`, the carriers play unheard at their first row of controls. */
static void play_group(smf_carrier *const *carriers, size_t group, const float *const *controls, size_t count,
                       float *const *audio) {
    const smf_model *m = carriers[0]->model;
    smf_network *network = &carriers[0]->network;
    uint32_t fade = (uint32_t)(FADE_SECONDS * m->sample_rate);
    float *states[SMF_GROUP];
    for (size_t v = 0; v < group; v++) states[v] = carriers[v]->state;
    smf_network_begin(network, group, states);
    for (size_t i = 0; i < count; i++) {
        for (size_t v = 0; v < group; v++) {
            if (audio && carriers[v]->phases) carriers[v]->phase = carriers[v]->phases[i];
            write_features(carriers[v], controls[v] + (audio ? i * m->control_count : 0),
                           network->features.values + v * m->features);
        }
        smf_network_step(network);
        for (size_t v = 0; v < group; v++) {
            float sample = sound(carriers[v], network->logits + v * SMF_LEVELS);
            if (audio) audio[v][i] = carriers[v]->played < fade ? sample * carriers[v]->played++ / fade : sample;
        }
    }
    smf_network_end(network, states);
}

void smf_carriers_render(smf_carrier *const *carriers, int carrier_count, const float *const *controls, size_t count,
                       float *const *audio) {
    if (!count) return;
    for (int v = 0; v < carrier_count; v++) {
        if (carriers[v]->settled) continue;
        play_group(carriers + v, 1, controls + v, (size_t)(SETTLE_SECONDS * carriers[v]->model->sample_rate) - 1, NULL);
        carriers[v]->settled = 1;
    }
    for (int v = 0; v < carrier_count; v += SMF_GROUP)
        play_group(carriers + v, carrier_count - v < SMF_GROUP ? carrier_count - v : SMF_GROUP, controls + v, count,
                   audio + v);
}

void smf_carrier_follow(smf_carrier *v, const float *controls, const uint8_t *levels, size_t count, float *logits) {
    smf_network_begin(&v->network, 1, &v->state);
    for (size_t i = 0; i < count; i++) {
        write_features(v, controls + i * v->model->control_count, v->network.features.values);
        smf_network_step(&v->network);
        memcpy(logits + i * SMF_LEVELS, v->network.logits, SMF_LEVELS * sizeof(float));
        feed_back(v, levels[i]);
    }
    smf_network_end(&v->network, &v->state);
}
