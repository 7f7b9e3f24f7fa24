/* The clock of a texture: gives flat carriers their colour, slow motion and width. */
#include <string.h>

#include "clock.h"

#define DRIFT_SECONDS 60.0f
#define DRIFT_CORRECTION 2.0f /* the loop's gain */
/* Peaks past the knee are rounded off. A model that gives none stays under full scale, with room for a resampler. */
#define USUAL_KNEE 0.5f
#define CEILING_OVER_KNEE 1.6f
#define RATES(hertz) SMF_PER_TICK((hertz)[0]), SMF_PER_TICK((hertz)[1])

void smf_swells_start(smf_clock *clock, const smf_model *m) {
    clock->swells.drift = 1;
    for (uint32_t i = 0; i < m->clock.swells; i++) smf_swell_start(&clock->swells.curves[i], RATES(m->clock.swell_hz[i]), &clock->random);
    if (m->patterns.count) smf_cycle_start(&clock->cycle, smf_random(&clock->random));
}

static void read_node(smf_swells *t, const smf_model *m, const float *position) {
    const smf_table *contour = &m->tables[SMF_CONTOUR], *knees = &m->tables[SMF_KNEES];
    smf_cell cell;
    smf_cell_at(contour, position, &cell);
    memset(t->node, 0, contour->width * sizeof(float));
    for (size_t stored = 0, size = contour->width; stored < cell.corners; stored++) {
        size_t corner = 0; /* they are summed in the order that they are stored, so that a seed keeps its samples */
        for (size_t axis = 0; axis < cell.axes; axis++) corner = 2 * corner + (stored >> axis & 1);
        const int16_t *node = (const int16_t *)contour->nodes + cell.nodes[corner] * size;
        for (size_t i = 0; i < size; i++) t->node[i] += cell.weights[corner] / SMF_NODE_UNIT * node[i];
    }
    t->knee = knees->width ? smf_table_at(knees, position, 0) : USUAL_KNEE;
    float *widths = t->node + SMF_NODE_WIDTH, width = 0;
    for (int b = 0; b < SMF_BANDS; b++) width += (widths[b] = smf_clamp(widths[b] / 100, 0, 0.5f)) / SMF_BANDS;
    t->gains[0] = sqrtf(1 - width);
    t->gains[1] = sqrtf(width);
    for (int b = 0; b < SMF_BANDS; b++) {
        t->shares[0][b] = 10 * log10f((1 - widths[b]) / (1 - width));
        t->shares[1][b] = 10 * log10f((widths[b] + 0.02f * width + 1e-9f) / (1.02f * width + 1e-9f));
    }
}

/* Each band's motion in dB, before `life`. */
static void move(smf_swells *t, const smf_clock_design *c, uint64_t *random, float *motion) {
    memset(motion, 0, SMF_BANDS * sizeof(float));
    for (uint32_t i = 0; i < c->swells; i++) {
        float value = smf_swell_step(&t->curves[i], RATES(c->swell_hz[i]), random);
        for (int b = 0; b < SMF_BANDS; b++) motion[b] += value * t->node[SMF_NODE_HEAD + i * SMF_BANDS + b];
    }
    for (int b = 0; b < SMF_BANDS; b++) motion[b] += smf_clamp(t->node[SMF_NODE_SKEW + b], -1, 1) * fabsf(motion[b]);
}

/* Deep swells would leave one minute louder than the next. Returns the gain that leans against that. */
static float steady(smf_swells *t, const float *motion, float life) {
    float power = 1e-9f, expected = 1e-9f;
    for (int b = 0; b < SMF_BANDS; b++) {
        float share = smf_clamp(t->node[SMF_NODE_SHARE + b], 0, 100);
        power += share * expf(2 * SMF_NEPERS_PER_DB * smf_clamp(motion[b], -100, 40));
        expected += share;
    }
    float correction = powf(t->drift, -DRIFT_CORRECTION);
    t->drift += (power / expected * correction - t->drift) / (DRIFT_SECONDS * SMF_TICK_RATE);
    return powf(correction, fminf(life, 1) / 2);
}

void smf_swells_tick(smf_clock *clock, const smf_model *m, int channels, smf_setting *setting) {
    smf_swells *t = &clock->swells;
    float motion[SMF_BANDS], life = clock->life;
    if (clock->has_moved) read_node(t, m, clock->position);
    move(t, &m->clock, &clock->random, motion);
    for (int b = 0; b < SMF_BANDS; b++) motion[b] = life * (motion[b] - life * t->node[SMF_NODE_LIFT + b]);
    float gain = steady(t, motion, life);
    if (m->patterns.count) {
        float cycle[SMF_BANDS];
        if (clock->has_moved) smf_cycle_move(&clock->cycle, m, clock->position, channels);
        smf_cycle_tick(&clock->cycle, m, life, channels, t->node, cycle);
        for (int b = 0; b < SMF_BANDS; b++) motion[b] += cycle[b];
    }
    for (int part = 0; part < channels; part++) {
        for (int b = 0; b < SMF_BANDS; b++) setting->levels[part][b] = t->node[b] + motion[b] + (channels > 1 ? t->shares[part][b] : 0);
        setting->gains[part] = channels > 1 ? gain * t->gains[part] : gain;
        setting->turn[part] = t->gains[part];
    }
    setting->top_hz = 1000 * t->node[SMF_NODE_TOP];
    setting->knee = t->knee;
    setting->ceiling = CEILING_OVER_KNEE * t->knee;
}
