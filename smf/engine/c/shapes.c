#include "shapes.h"

#include <string.h>

#define LEAST_WEIGHT 1e-4f
#define FIRST_RELEASE_SECONDS 0.01f /* each later row's age is twice the last's */

void smf_blend_at(const smf_model *m, const float *position, float velocity, smf_blend *b) {
    const smf_clock_design *t = &m->clock;
    float higher, louder, total = 0;
    smf_warp(m, position, b->place);
    size_t row = smf_bracket(t->pitches, t->rows, m->controls->min + position[0] * (m->controls->max - m->controls->min), 0, &higher);
    b->place[0] = (row + higher) / (t->rows - 1);
    size_t layer = smf_bracket(t->velocities, t->layers, velocity, 1, &louder);
    smf_cell cell;
    smf_cell_at(&m->tables[SMF_SPECTRA], b->place, &cell);
    b->count = 0;
    for (size_t above = 0; above < 2; above++)
        for (size_t corner = 0; corner < cell.corners; corner++) {
            float weight = cell.weights[corner] * (above ? louder : 1 - louder);
            if (weight < LEAST_WEIGHT) continue;
            size_t node = cell.nodes[corner] * t->layers + layer + above;
            b->courses[b->count] = (const smf_course *)m->tables[SMF_COURSES].nodes + node;
            b->spectra[b->count] = (const smf_spectrum *)m->tables[SMF_SPECTRA].nodes + node;
            total += b->weights[b->count++] = weight;
        }
    for (size_t n = 0; n < b->count; n++) b->weights[n] /= total;
    b->beyond = smf_beyond_layers(t, velocity);
}

static void add_bytes(float *sums, const uint8_t *bytes, size_t count, int zero, float scale) {
    for (size_t i = 0; i < count; i++) sums[i] += scale * (float)(bytes[i] - zero);
}

void smf_blend_shape(const smf_blend *b, smf_shape *s) {
    memset(s, 0, sizeof *s);
    for (size_t n = 0; n < b->count; n++) {
        const smf_course *course = b->courses[n];
        const smf_spectrum *bytes = b->spectra[n];
        float weight = b->weights[n], peak = SMF_LOWEST_DB;
        for (int i = 0; i < SMF_NOTE_TRAITS; i++) s->traits[i] += weight * course->traits[i];
        for (int i = 0; i < SMF_NOTE_AGES; i++) peak = course->levels[i] > peak ? course->levels[i] : peak;
        s->peak_db += weight * peak;
        for (int i = 0; i < SMF_PARTIALS; i++) s->ratios[i] += weight * course->log_ratios[i];
        add_bytes(s->depths, bytes->depths, SMF_PARTIALS, 0, weight / 128);
        add_bytes(s->beats, bytes->beats, SMF_PARTIALS, 0, weight / 16 / SMF_TICK_RATE);
        for (int i = 0; i < SMF_SWAYS; i++) add_bytes(s->sways[i], bytes->sways[i], SMF_PARTIALS, 128, weight / 128);
        for (int i = 0; i < 3; i++) add_bytes(s->gains[i], bytes->places[i], SMF_PARTIALS, 128, weight / 127);
    }
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float balance = smf_clamp(s->gains[0][i], -1, 1), real = s->gains[1][i] + 1e-6f, imaginary = s->gains[2][i];
        float right = sqrtf((1 + balance) / (real * real + imaginary * imaginary + 1e-12f));
        s->gains[0][i] = sqrtf(1 - balance), s->gains[1][i] = right * real, s->gains[2][i] = right * imaginary;
        for (int part = 0; part < SMF_SWAYS; part++) s->swayed[i] += s->sways[part][i] * s->sways[part][i] / 2;
        s->sways_at_all |= s->swayed[i] > 0;
    }
}

void smf_blend_row(const smf_model *m, const smf_blend *b, size_t row, smf_row *made) {
    float total = 1e-30f;
    memset(made, 0, sizeof *made);
    for (size_t n = 0; n < b->count; n++) {
        made->level += b->weights[n] * b->courses[n]->levels[row];
        if (row != SMF_STEADY_ROW) made->scoop += b->weights[n] * b->courses[n]->scoops[row];
        for (int i = 0; i < SMF_PARTIALS; i++) made->roots[i] += b->weights[n] * m->clock.roots[b->spectra[n]->shares[row][i]];
        add_bytes(made->noise, b->spectra[n]->noise[row], SMF_BANDS, (int)(-SMF_LOWEST_DB / SMF_LEVEL_STEP_DB), b->weights[n] * SMF_LEVEL_STEP_DB);
    }
    for (int i = 0; i < SMF_PARTIALS; i++) total += made->roots[i] * made->roots[i] * made->roots[i] * made->roots[i];
    float scale = 1 / sqrtf(sqrtf(total));
    for (int i = 0; i < SMF_PARTIALS; i++) made->roots[i] *= scale;
}

float smf_blend_level(const smf_model *m, const smf_blend *b, float age) {
    float later = 0, level = b->beyond, past = fmaxf(0, age - m->clock.ages[SMF_NOTE_AGES - 1]);
    size_t row = age < 0 ? SMF_STEADY_ROW : smf_bracket(m->clock.ages, SMF_NOTE_AGES, age, 0, &later);
    for (size_t n = 0; n < b->count; n++) {
        const float *levels = b->courses[n]->levels + row;
        level += b->weights[n] * (levels[0] + later * (levels[later > 0] - levels[0]) - past * b->courses[n]->traits[SMF_DECAY]);
    }
    return level;
}

int smf_blend_release(const smf_blend *b, float seconds, float gain_db, float *noise) {
    float place = seconds < FIRST_RELEASE_SECONDS ? seconds / FIRST_RELEASE_SECONDS : 1 + log2f(seconds / FIRST_RELEASE_SECONDS);
    float levels[SMF_BANDS] = {0}, later;
    if (place >= SMF_RELEASE_AGES - 1) return 0;
    size_t row = smf_node_before(place / (SMF_RELEASE_AGES - 1), SMF_RELEASE_AGES, &later);
    for (size_t n = 0; n < b->count; n++)
        for (size_t next = 0; next < 2; next++)
            add_bytes(levels, b->spectra[n]->release[row + next], SMF_BANDS, 0, b->weights[n] * (next ? later : 1 - later) * SMF_LEVEL_STEP_DB);
    gain_db += SMF_LOWEST_DB - (row == SMF_RELEASE_AGES - 2 ? 40 * later * later : 0); /* it ends with the last row */
    for (int i = 0; i < SMF_BANDS; i++) noise[i] = fmaxf(noise[i], levels[i] + gain_db);
    return 1;
}

void smf_blend_phases(const smf_blend *b, float *phases) {
    size_t most = 0;
    for (size_t n = 1; n < b->count; n++) most = b->weights[n] > b->weights[most] ? n : most;
    for (int i = 0; i < SMF_PARTIALS; i++) phases[i] = b->spectra[most]->phases[i] / 256.0f;
}
