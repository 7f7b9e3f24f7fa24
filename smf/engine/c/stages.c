#include "stages.h"

#include "note.h"

int smf_read_contour(smf_span *contour, smf_model *m) {
    smf_contour *c = &m->contour;
    if (contour->size < 8) return 0;
    c->side = next_u32(&contour->at);
    c->swells = next_u32(&contour->at);
    if (!within(c->side, 2, SMF_MAX_MAP_SIDE) || c->swells > SMF_MAX_SWELLS || m->control_count < 2) return 0;
    size_t node_bytes = 2 * c->side * c->side * (SMF_NODE_HEAD + c->swells * SMF_BANDS);
    if (contour->size != 8 + 8 * c->swells + node_bytes) return 0;
    contour->size = node_bytes;
    for (uint32_t i = 0; i < 2 * c->swells; i++)
        if (!within(c->swell_hz[i / 2][i % 2] = next_float(&contour->at), 0.001, 100)) return 0;
    m->stride = SMF_FULL_RATE / m->sample_rate;
    return m->stride * m->sample_rate == SMF_FULL_RATE && m->stride > 1 && SMF_TICK % m->stride == 0;
}

void smf_copy_contour(smf_span nodes, int16_t *values, smf_model *m) {
    size_t node_size = SMF_NODE_HEAD + m->contour.swells * SMF_BANDS;
    for (size_t i = 0; i < nodes.size / 2; i++) {
        values[i] = (int16_t)(nodes.at[2 * i] + 256 * (nodes.at[2 * i + 1] & 127) - 256 * (nodes.at[2 * i + 1] & 128));
        if (i % node_size / SMF_BANDS == SMF_NODE_WIDTH / SMF_BANDS && values[i] > 0) m->channels = 2;
    }
    m->contour.nodes = values;
    smf_bank_design_init(&m->bank);
}

static int read_rising(smf_span *section, size_t count, double low, double high, float *values) {
    if (section->size < 4 * count || !read_floats((smf_span){section->at, 4 * count}, low, high, values)) return 0;
    *section = (smf_span){section->at + 4 * count, section->size - 4 * count};
    for (size_t i = 1; i < count; i++)
        if (values[i] < values[i - 1] * 1.001f + 1e-4f) return 0;
    return 1;
}

int smf_read_note_table(smf_span *section, smf_model *m) {
    smf_note_table *t = &m->table;
    if (section->size < 16 || m->contour.side || m->control_count < 2 || strcmp(m->controls[0].name, "pitch")) return 0;
    t->pitches = next_u32(&section->at);
    t->layers = next_u32(&section->at);
    t->harmonics = next_u32(&section->at);
    t->warp.side = next_u32(&section->at);
    section->size -= 16;
    m->stride = 3;
    return m->stride * m->sample_rate == SMF_FULL_RATE && m->controls[0].min >= 0 && m->controls[0].max <= 127 &&
           within(t->pitches, 2, 128) && within(t->layers, 1, SMF_MAX_VELOCITIES) && t->harmonics <= SMF_LOW_HARMONICS &&
           within(t->warp.side, 2, SMF_MAX_MAP_SIDE) && read_rising(section, t->layers, 1, 127, t->velocities) &&
           read_rising(section, SMF_AGES, 0, 1000, t->ages) &&
           section->size == 4 * t->warp.side * t->warp.side + t->pitches * 2 * t->layers * (4 * SMF_TRAITS + SMF_SHAPE_BYTES);
}

int smf_copy_note_table(smf_span tables, float *memory, smf_model *m) {
    static const float MOST[SMF_TRAITS] = {1e3f, 1e4f, 200, 20, 200, 24000, 1e9f};
    smf_note_table *t = &m->table;
    size_t cells = t->warp.side * t->warp.side, traits = t->pitches * 2 * t->layers * SMF_TRAITS, floats = 4 * (cells + traits);
    if (!read_floats((smf_span){tables.at, floats}, 0, 1e9, memory)) return 0;
    t->warp.values = memory;
    t->traits = memory + cells;
    t->shapes = memcpy(memory + cells + traits, tables.at + floats, tables.size - floats);
    t->slowest_fade = MOST[SMF_FADE];
    for (size_t i = 0; i < cells; i++)
        if (memory[i] > 1) return 0;
    for (size_t i = 0; i < traits; i++) {
        if (t->traits[i] > MOST[i % SMF_TRAITS]) return 0;
        if (i % SMF_TRAITS == SMF_FADE) t->slowest_fade = fminf(t->slowest_fade, t->traits[i]);
    }
    smf_bank_design_init(&m->bank);
    return t->slowest_fade >= 1 && smf_note_table_init(t, m->controls[0].min);
}
