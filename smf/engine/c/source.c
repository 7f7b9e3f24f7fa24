#include "source.h"

#include <stdlib.h>
#include <string.h>

#include "random.h"

int smf_source_init(smf_source *s, const smf_model *model, int channels, float temperature) {
    s->model = model;
    s->channels = channels < smf_model_channels(model) ? channels : smf_model_channels(model);
    for (int i = 0; i < s->channels; i++)
        if (!(s->carriers[i] = smf_carrier_new(model, temperature))) return 0;
    return 1;
}

void smf_source_release(smf_source *s) {
    for (int i = 0; i < 2; i++) free(s->carriers[i]);
}

void smf_source_restart(smf_source *s, uint64_t seed) {
    uint64_t others = ~seed;
    smf_carrier_restart(s->carriers[0], seed);
    smf_texture_restart(&s->texture, s->model, smf_random(&others));
    if (s->channels > 1) smf_carrier_restart(s->carriers[1], smf_random(&others));
}

void smf_source_settle(smf_source *s) {
    const float *rows[2] = {s->carrier_rows, s->carrier_rows};
    float *audio[2] = {s->carrier_audio[0], s->carrier_audio[1]};
    for (uint32_t c = 0; c < s->model->control_count; c++) s->carrier_rows[c] = s->model->controls[c].initial;
    smf_carriers_render(s->carriers, s->channels, rows, 1, audio);
}

/* The first sample of a chunk at which the carriers take a step. */
static size_t first_step(const smf_model *m, size_t clock) { return (m->stride - clock % m->stride) % m->stride; }

void smf_sources_render(smf_source *const *sources, int source_count, size_t clock, size_t count) {
    enum { MOST = 2 * (SMF_MAX_VOICES + 1) };
    smf_carrier *carriers[MOST];
    const float *rows[MOST];
    float *audio[MOST];
    size_t steps = 0;
    int carrier_count = 0;
    for (int i = 0; i < source_count; i++) {
        smf_source *s = sources[i];
        size_t width = s->model->control_count;
        steps = 0;
        for (size_t at = first_step(s->model, clock); at < count; at += s->model->stride)
            memcpy(s->carrier_rows + steps++ * width, s->rows + at * width, width * sizeof(float));
        for (int channel = 0; channel < s->channels; channel++) {
            carriers[carrier_count] = s->carriers[channel];
            rows[carrier_count] = s->carrier_rows;
            audio[carrier_count++] = s->carrier_audio[channel];
        }
    }
    if (steps) smf_carriers_render(carriers, carrier_count, rows, steps, audio);
    for (int i = 0; i < source_count; i++) smf_source_shape(sources[i], clock, count);
}

void smf_source_shape(smf_source *s, size_t clock, size_t count) {
    const smf_model *m = s->model;
    /* Zeros between a carrier's samples mirror it into the top octaves, so that a crackle is one event in all. */
    for (int channel = 0; channel < s->channels; channel++) {
        memset(s->audio[channel], 0, count * sizeof(float));
        for (size_t at = first_step(m, clock), step = 0; at < count; at += m->stride)
            s->audio[channel][at] = s->carrier_audio[channel][step++];
    }
    for (size_t at = 0, length; m->contour.side && at < count; at += length) {
        size_t since = (clock + at) % SMF_TICK;
        length = SMF_TICK - since < count - at ? SMF_TICK - since : count - at;
        if (!since || !s->texture.started) {
            const float *row = s->rows + at * m->control_count;
            float position[2] = {smf_position(m->controls, row[0]), smf_position(m->controls + 1, row[1])};
            smf_texture_tick(&s->texture, m, s->channels, position, s->life[at]);
        }
        smf_texture_run(&s->texture, m, s->channels, length, (float *[]){s->audio[0] + at, s->audio[1] + at});
    }
}
