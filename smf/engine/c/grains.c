#include "grains.h"

#include "atomics.h"
#include "carrier.h"

#define STORE (1 << 19) /* samples, which the places share equally */
#define SHORTEST 256    /* samples of a grain, which may have three times as many */

enum { EMPTY, FILLING, FULL };

/* The places are a lattice over the first controls. Any others stay at their initial values. */
static uint32_t axes(const smf_model *m) { return m->control_count < SMF_MAX_AXES ? m->control_count : SMF_MAX_AXES; }
static uint32_t side(const smf_model *m) { return m->control_count == 1 ? 8 : m->control_count == 2 ? 3 : 2; }

static uint32_t place_count(const smf_model *m) {
    uint32_t count = 1;
    for (uint32_t c = 0; c < axes(m); c++) count *= side(m);
    return count;
}

static size_t place_length(const smf_model *m) { return STORE / place_count(m) / SMF_TICK * SMF_TICK; }

static void write_rows(const smf_model *m, uint32_t place, float *rows) {
    for (uint32_t c = m->control_count; c--;) {
        float value = m->controls[c].initial;
        if (c < axes(m)) value = smf_model_value(m, (int)c, (float)(place % side(m)) / (side(m) - 1)), place /= side(m);
        for (size_t i = 0; i < SMF_TICK; i++) rows[i * m->control_count + c] = value;
    }
}

/* Returns 0 if out of memory. */
static int fill(const smf_model *m, float *store) {
    smf_carrier *carriers[SMF_MAX_CORNERS];
    float values[SMF_MAX_CORNERS][SMF_TICK * SMF_MAX_CONTROLS], *audio[SMF_MAX_CORNERS];
    const float *rows[SMF_MAX_CORNERS];
    uint32_t count = 0;
    for (; count < place_count(m) && (carriers[count] = smf_carrier_new(m, 1)); count++) {
        smf_carrier_restart(carriers[count], count);
        write_rows(m, count, values[count]);
        rows[count] = values[count];
    }
    int is_whole = count == place_count(m);
    for (long at = -2 * SMF_TICK; is_whole && at < (long)place_length(m); at += SMF_TICK) { /* the fade-in is written over */
        for (uint32_t i = 0; i < count; i++) audio[i] = store + i * place_length(m) + (at > 0 ? at : 0);
        smf_carriers_render(carriers, (int)count, rows, SMF_TICK, audio);
    }
    while (count) smf_release(carriers[--count]);
    return is_whole;
}

int smf_model_prepare_distant(smf_model *m) {
    if (m->clock.kind != SMF_BY_SWELLS || !SMF_REPLACE(m->grain_state, EMPTY, FILLING)) return 1;
    if (!m->grains) m->grains = smf_allocate(&m->allocator, STORE * sizeof(float));
    int is_full = m->grains && fill(m, m->grains);
    SMF_WRITE(m->grain_state, is_full ? FULL : EMPTY);
    return is_full;
}

int smf_has_grains(const smf_model *m) { return SMF_READ(m->grain_state) == FULL; }

/* From one of the places around the position. A nearer one is the likelier. */
static void choose(smf_grain *grain, const smf_model *m, const float *position) {
    size_t place = 0;
    float last = side(m) - 1.0f;
    for (uint32_t c = 0; c < axes(m); c++) place = place * side(m) + (size_t)smf_clamp(position[c] * last + smf_uniform(&grain->random), 0, last);
    grain->left = (uint32_t)(SHORTEST * (1 + 2 * smf_uniform(&grain->random)));
    grain->next = m->grains + place * place_length(m) + smf_random(&grain->random) % (place_length(m) - grain->left);
    grain->sign = smf_uniform(&grain->random) < 0.5f ? -1.0f : 1.0f;
}

void smf_grains_play(smf_grain *grain, const smf_model *m, const float *position, size_t count, float *carrier) {
    for (size_t i = 0; i < count; i++, grain->left--) {
        if (!grain->left) choose(grain, m, position);
        carrier[i] = grain->sign * *grain->next++;
    }
}
