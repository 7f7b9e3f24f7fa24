#include "patterns.h"

#include <string.h>

#define LEVEL_STEP_DB 0.5f
#define LOWEST_DB (-100.0f)
#define LEAST_WEIGHT 1e-4f

void smf_mix_at(const smf_model *m, const float *position, smf_mix *mix, float *head) {
    const smf_table *table = &m->tables[SMF_MIXES];
    size_t heads = smf_mix_head(m);
    float total = 0;
    smf_cell cell;
    smf_cell_at(table, position, &cell);
    mix->count = 0;
    for (size_t i = 0; i < table->width; i++) {
        float value = 0;
        for (size_t c = 0; c < cell.corners; c++) value += cell.weights[c] * ((const float *)table->nodes)[cell.nodes[c] * table->width + i];
        if (i < heads) head[i] = value;
        if (i < heads || value < LEAST_WEIGHT) continue;
        int at = mix->count;
        if (at < SMF_MAX_CORNERS) mix->weights[mix->count++] = 0;
        else
            for (int other = at = 0; other < SMF_MAX_CORNERS; other++) at = mix->weights[other] < mix->weights[at] ? other : at;
        if (value > mix->weights[at]) mix->sounds[at] = m->patterns.sounds + (i - heads), mix->weights[at] = value;
    }
    if (!mix->count) mix->sounds[mix->count++] = m->patterns.sounds, mix->weights[0] = 1;
    for (int i = 0; i < mix->count; i++) total += mix->weights[i];
    for (int i = 0; i < mix->count; i++) mix->weights[i] /= total;
}

static float time_of(const smf_take *take, size_t row, float stretch) { return take->times[row] + (stretch - 1) * take->slack[row]; }

void smf_take_add(const smf_model *m, const smf_take *take, float share, float stretch, float weight, float *levels) {
    size_t row = 0;
    for (size_t leap = SMF_ROWS / 2; leap; leap /= 2)
        if (row + leap < SMF_ROWS - 1 && time_of(take, row + leap, stretch) <= share * stretch) row += leap;
    float start = time_of(take, row, stretch), later = smf_clamp((share * stretch - start) / (time_of(take, row + 1, stretch) - start), 0, 1);
    const uint8_t *now = m->patterns.levels + ((size_t)(take - m->patterns.takes) * SMF_ROWS + row) * SMF_BANDS;
    for (int b = 0; b < SMF_BANDS; b++) levels[b] += weight * (LOWEST_DB + LEVEL_STEP_DB * (now[b] + later * (now[SMF_BANDS + b] - now[b])));
}

void smf_sinusoids_tick(smf_sinusoids *s, const smf_kernels *kernels, int channels, float amplitudes[2][2][SMF_PARTIALS]) {
    for (int c = 0; c < channels; c++) kernels->sinusoids(s->phases, s->steps, s->amplitudes[c][0], amplitudes[c][0], s->audio[c]);
    memcpy(s->amplitudes, amplitudes, (size_t)channels * sizeof *s->amplitudes);
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float phase = s->phases[i] + SMF_TICK * s->steps[i];
        s->phases[i] = phase - (float)(int)phase;
    }
}
