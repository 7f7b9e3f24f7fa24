#include "source.h"

#include <stdlib.h>
#include <string.h>

#include "random.h"

int smf_source_init(smf_source *s, const smf_model *model, int channels, float temperature) {
    s->model = model;
    s->channels = channels < smf_model_channels(model) ? channels : smf_model_channels(model);
    for (int i = 0; i < s->channels; i++)
        if (!(s->carriers[i] = smf_carrier_new(model, temperature))) return 0;
    if (model->table.pitches) smf_carrier_drive(s->carriers[0], s->phases);
    return 1;
}

void smf_source_release(smf_source *s) {
    for (int i = 0; i < 2; i++) free(s->carriers[i]);
}

static void restart_stage(smf_source *s, uint64_t change) {
    if (s->model->table.pitches) smf_note_restart(&s->note, s->model, s->stage_seed ^ change);
    else smf_texture_restart(&s->texture, s->model, s->stage_seed ^ change);
}

void smf_source_restart(smf_source *s, uint64_t seed) {
    uint64_t others = ~seed;
    smf_carrier_restart(s->carriers[0], seed);
    s->stage_seed = smf_random(&others);
    restart_stage(s, 0);
    s->phases[0] = 0;
    if (s->channels > 1) smf_carrier_restart(s->carriers[1], smf_random(&others));
}

void smf_source_settle(smf_source *s) {
    const float *rows[2] = {s->carrier_rows, s->carrier_rows};
    float *audio[2] = {s->carrier_audio[0], s->carrier_audio[1]};
    for (uint32_t c = 0; c < s->model->control_count; c++) s->carrier_rows[c] = s->model->controls[c].initial;
    smf_carriers_render(s->carriers, s->channels, rows, 1, audio);
    s->carrier_audio[0][0] = 0;
    for (int i = 0; i < s->channels; i++) smf_carrier_mark(s->carriers[i]);
}

void smf_source_rewind(smf_source *s, uint64_t variation) {
    uint64_t change = variation ? smf_random(&variation) : 0;
    restart_stage(s, change);
    for (int i = 0; i < s->channels; i++) smf_carrier_rewind(s->carriers[i], change);
}

size_t smf_source_span(const smf_model *m, size_t clock, size_t count) {
    return m->stride > 1 && SMF_TICK - clock < count ? SMF_TICK - clock : count;
}

/* The first sample of a span at which the carriers take a step. */
static size_t first_step(const smf_model *m, size_t clock) { return (m->stride - clock % m->stride) % m->stride; }

/* Moves the output stage on, and writes what the carriers need. Returns the number of their steps. */
static size_t steer(smf_source *s, size_t clock, size_t count) {
    const smf_model *m = s->model;
    size_t width = m->control_count, steps = 0;
    if (m->stride > 1 && (!clock || !(m->table.pitches ? s->note.started : s->texture.started))) {
        float position[2] = {smf_position(m->controls, s->rows[0]), smf_position(m->controls + 1, s->rows[1])};
        if (m->table.pitches) smf_note_tick(&s->note, m, position, s->life[0]);
        else smf_texture_tick(&s->texture, m, s->channels, position, s->life[0]);
    }
    for (size_t at = first_step(m, clock); at < count; at += m->stride, steps++) {
        memcpy(s->carrier_rows + steps * width, s->rows + at * width, width * sizeof(float));
        if (m->table.pitches) s->phases[steps] = (float)(s->cycles[steps] = smf_note_cycle(&s->note, m, s->rows[at * width])).phase;
    }
    return steps;
}

static void finish(smf_source *s, size_t clock, size_t count) {
    const smf_model *m = s->model;
    if (m->table.pitches) {
        smf_note_run(&s->note, m, clock % m->stride, s->carrier_audio[0], s->cycles, count, s->audio[0]);
        return;
    }
    /* Zeros between a carrier's samples mirror it into the top octaves, so that a crackle is one event in all. */
    for (int channel = 0; channel < s->channels; channel++) {
        memset(s->audio[channel], 0, count * sizeof(float));
        for (size_t at = first_step(m, clock), step = 0; at < count; at += m->stride)
            s->audio[channel][at] = s->carrier_audio[channel][step++];
    }
    if (m->contour.side) smf_texture_run(&s->texture, m, s->channels, count, (float *[]){s->audio[0], s->audio[1]});
}

void smf_sources_render(smf_source *const *sources, int source_count, size_t clock, size_t count) {
    enum { MOST = 2 * (SMF_MAX_VOICES + 1) };
    smf_carrier *carriers[MOST];
    const float *rows[MOST];
    float *audio[MOST];
    size_t steps = 0;
    int carrier_count = 0;
    for (int i = 0; i < source_count; i++) {
        smf_source *s = sources[i];
        steps = steer(s, clock, count);
        if (s->model->table.pitches && !s->model->table.harmonics) continue; /* the waves make them all */
        for (int channel = 0; channel < s->channels; channel++) {
            carriers[carrier_count] = s->carriers[channel];
            rows[carrier_count] = s->carrier_rows;
            audio[carrier_count++] = s->carrier_audio[channel];
        }
    }
    if (steps && carrier_count) smf_carriers_render(carriers, carrier_count, rows, steps, audio);
    for (int i = 0; i < source_count; i++) finish(sources[i], clock, count);
}

void smf_source_shape(smf_source *s, size_t clock, size_t count) {
    steer(s, clock, count);
    finish(s, clock, count);
}
