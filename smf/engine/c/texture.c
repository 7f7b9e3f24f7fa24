#include "texture.h"

#include <math.h>
#include <string.h>

#define DRIFT_SECONDS 60.0f
#define DRIFT_CORRECTION 2.0f /* the loop's gain */
/* Peaks past the knee are rounded off. A model that gives none stays under full scale, with room for a resampler. */
#define USUAL_KNEE 0.5f
#define CEILING_OVER_KNEE 1.6f

void smf_texture_restart(smf_texture *t, const smf_model *m, uint64_t seed) {
    memset(t, 0, sizeof *t);
    t->random = seed;
    t->drift = 1;
    for (uint32_t i = 0; i < m->contour.swells; i++) {
        const float *hertz = m->contour.swell_hz[i];
        smf_swell_start(&t->swells[i], hertz[0] / SMF_TICK_RATE, hertz[1] / SMF_TICK_RATE, &t->random);
    }
}

static void read_node(smf_texture *t, const smf_contour *c) {
    size_t size = SMF_NODE_HEAD + c->swells * SMF_BANDS, cell[2];
    float share[2], width = 0;
    for (int axis = 0; axis < 2; axis++) cell[axis] = smf_cell(t->position[axis], c->side, &share[axis]);
    memset(t->node, 0, size * sizeof(float));
    for (int corner = 0; corner < 4; corner++) {
        const int16_t *node = c->nodes + ((cell[0] + corner / 2) * c->side + cell[1] + corner % 2) * size;
        float weight = (corner / 2 ? share[0] : 1 - share[0]) * (corner % 2 ? share[1] : 1 - share[1]) / SMF_NODE_UNIT;
        for (size_t i = 0; i < size; i++) t->node[i] += weight * node[i];
    }
    float *widths = t->node + SMF_NODE_WIDTH;
    for (int b = 0; b < SMF_BANDS; b++) width += (widths[b] = smf_clamp(widths[b] / 100, 0, 0.5f)) / SMF_BANDS;
    t->gains[0] = sqrtf(1 - width);
    t->gains[1] = sqrtf(width);
    for (int b = 0; b < SMF_BANDS; b++) {
        t->shares[0][b] = 10 * log10f((1 - widths[b]) / (1 - width));
        t->shares[1][b] = 10 * log10f((widths[b] + 0.02f * width + 1e-9f) / (1.02f * width + 1e-9f));
    }
}

/* Each band's motion in dB, before `life`. */
static void move(smf_texture *t, const smf_contour *c, float *motion) {
    memset(motion, 0, SMF_BANDS * sizeof(float));
    for (uint32_t i = 0; i < c->swells; i++) {
        float value = smf_swell_step(&t->swells[i], c->swell_hz[i][0] / SMF_TICK_RATE, c->swell_hz[i][1] / SMF_TICK_RATE, &t->random);
        for (int b = 0; b < SMF_BANDS; b++) motion[b] += value * t->node[SMF_NODE_HEAD + i * SMF_BANDS + b];
    }
    for (int b = 0; b < SMF_BANDS; b++) motion[b] += smf_clamp(t->node[SMF_NODE_SKEW + b], -1, 1) * fabsf(motion[b]);
}

/* Deep swells would leave one minute louder than the next. Returns the gain that leans against that. */
static float steady(smf_texture *t, const float *motion) {
    float power = 1e-9f, expected = 1e-9f;
    for (int b = 0; b < SMF_BANDS; b++) {
        float share = smf_clamp(t->node[SMF_NODE_SHARE + b], 0, 100);
        power += share * expf(2 * SMF_NEPERS_PER_DB * smf_clamp(motion[b], -100, 40));
        expected += share;
    }
    float correction = powf(t->drift, -DRIFT_CORRECTION);
    t->drift += (power / expected * correction - t->drift) / (DRIFT_SECONDS * SMF_TICK_RATE);
    return powf(correction, fminf(t->life, 1) / 2);
}

void smf_texture_tick(smf_texture *t, const smf_model *m, int channels, const float *position, float life) {
    int jump = !t->started;
    t->started = 1;
    smf_follow(&t->life, smf_clamp(life, 0, 2), jump);
    if (smf_follow(&t->position[0], position[0], jump) | smf_follow(&t->position[1], position[1], jump) | jump)
        read_node(t, &m->contour);
    t->knee = m->knee_map.side ? smf_map_at(&m->knee_map, t->position[0], t->position[1]) : USUAL_KNEE;

    float motion[SMF_BANDS], levels[SMF_BANDS];
    move(t, &m->contour, motion);
    for (int b = 0; b < SMF_BANDS; b++) motion[b] = t->life * (motion[b] - t->life * t->node[SMF_NODE_LIFT + b]);
    float gain = steady(t, motion);
    for (int part = 0; part < channels; part++) {
        for (int b = 0; b < SMF_BANDS; b++) levels[b] = t->node[b] + motion[b] + (channels > 1 ? t->shares[part][b] : 0);
        smf_bank_set(&t->banks[part], &m->bank, levels, 1000 * t->node[SMF_NODE_TOP], channels > 1 ? gain * t->gains[part] : gain);
        if (jump) t->turn[part] = t->gains[part];
        t->turn_step[part] = fabsf(t->gains[part] - t->turn[part]) < 1e-6f ? 0 : (t->gains[part] - t->turn[part]) / SMF_TICK;
    }
}

void smf_texture_run(smf_texture *t, const smf_model *m, int channels, size_t count, float *const *audio) {
    /* Turned so that at full width each side has a carrier to itself, and at none both have the first. Two
       carriers in one channel would have twice the events, at half the power. */
    for (size_t i = 0; channels > 1 && i < count; i++) {
        float first = audio[0][i], second = audio[1][i];
        for (int part = 0; part < 2; part++) t->turn[part] += t->turn_step[part];
        audio[0][i] = t->turn[0] * first + t->turn[1] * second;
        audio[1][i] = t->turn[1] * first - t->turn[0] * second;
    }
    for (int part = 0; part < channels; part++) m->kernels->filter(&t->banks[part].chain, count, audio[part]);
    for (size_t i = 0; channels > 1 && i < count; i++) {
        float mid = audio[0][i], side = audio[1][i];
        audio[0][i] = mid + side;
        audio[1][i] = mid - side;
    }
    for (int channel = 0; channel < channels; channel++)
        for (size_t i = 0; i < count; i++) audio[channel][i] = smf_round_off(audio[channel][i], t->knee, CEILING_OVER_KNEE * t->knee);
}
