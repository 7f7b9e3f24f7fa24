/* Reads a model file. Nothing in it is trusted until it has been checked against the file's size. */
#include "model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "stages.h"
#include "weights.h"

enum { MAX_TEXT_BYTES = 1 << 20, MAX_KNEE = 10 };

static int read_header(smf_span head, smf_model *m) {
    const uint8_t **at = &head.at;
    if (head.size != SMF_HEAD_BYTES) return 0;
    m->sample_rate = next_u32(at);
    m->hidden = next_u32(at);
    m->layers = next_u32(at);
    m->control_count = next_u32(at);
    m->taps = next_u32(at);
    m->control_harmonics = next_u32(at);
    m->phase_harmonics = next_u32(at);
    m->emphasis = next_float(at);
    m->scale = next_float(at);
    m->tail = next_float(at);
    m->scatter = next_float(at);
    m->features = m->taps + m->control_count * (1 + m->control_harmonics) + 2 * m->phase_harmonics;
    return within(m->sample_rate, 4000, 192000) && within(m->hidden, 1, SMF_MAX_HIDDEN) &&
           m->hidden % SMF_WIDTH_MULTIPLE == 0 && within(m->layers, 1, SMF_MAX_LAYERS) &&
           within(m->control_count, 1, SMF_MAX_CONTROLS) && within(m->taps, 1, SMF_MAX_TAPS) &&
           m->control_harmonics <= SMF_MAX_CONTROL_HARMONICS && m->phase_harmonics <= SMF_MAX_PHASE_HARMONICS &&
           within(m->emphasis, 0, 0.999) && within(m->scale, 1e-9, 100) && within(m->tail, 0, 0.5) &&
           within(m->scatter, 0, 1);
}

static int size_map(smf_span values, const smf_model *m, smf_map *map) {
    map->side = (uint32_t)sqrt(values.size / 4.0);
    return values.size == (size_t)4 * map->side * map->side &&
           (!map->side || (within(map->side, 2, SMF_MAX_MAP_SIDE) && m->control_count > 1));
}

static int read_controls(smf_span controls, smf_model *m) {
    const uint8_t **at = &controls.at;
    if (controls.size != m->control_count * SMF_CONTROL_BYTES) return 0;
    for (uint32_t i = 0; i < m->control_count; i++) {
        smf_control *c = &m->controls[i];
        memcpy(c->name, *at, sizeof c->name);
        *at += sizeof c->name;
        c->min = next_float(at);
        c->max = next_float(at);
        c->initial = next_float(at);
        if (!c->name[0] || c->name[sizeof c->name - 1]) return 0;
        if (c->name[strspn(c->name, "abcdefghijklmnopqrstuvwxyz0123456789_")] || !strcmp(c->name, "gain")) return 0;
        if (!within(c->min, -1e6, 1e6) || !within(c->max, c->min + 1e-3, 1e6)) return 0;
        if (!within(c->initial, c->min, c->max)) return 0;
        for (uint32_t j = 0; j < i; j++)
            if (!strcmp(c->name, m->controls[j].name)) return 0;
    }
    /* The phase follows the first control, as a MIDI pitch. */
    return !m->phase_harmonics || (m->controls[0].min >= 0 && m->controls[0].max <= 127);
}

/* The memory is zeros, so what follows ends the text. */
static const char *copy_text(smf_span text, char **memory) {
    char *copy = text.size ? memcpy(*memory, text.at, text.size) : *memory;
    *memory += text.size + 4;
    return copy;
}

smf_model *smf_model_load(const void *bytes, size_t size, const char **error) {
    return smf_model_load_as(bytes, size, SMF_INT8, error);
}

smf_model *smf_model_load_as(const void *bytes, size_t size, smf_precision precision, const char **error) {
    smf_model head = {.stride = 1, .channels = 1};
    smf_span parts[SMF_PARTS] = {{0}};
    if ((*error = smf_find_parts(bytes, size, parts))) return NULL;
    *error = SMF_INCONSISTENT;
    if (!read_header(parts[SMF_HEAD], &head) || !read_controls(parts[SMF_CONTROLS], &head)) return NULL;
    if (!size_map(parts[SMF_SCATTER], &head, &head.scatter_map) || !size_map(parts[SMF_FEEDBACK], &head, &head.feedback_map) ||
        !size_map(parts[SMF_KNEES], &head, &head.knee_map))
        return NULL;
    if (!smf_weights_fit(parts[SMF_KEPT], parts[SMF_WEIGHTS], &head)) return NULL;
    size_t count = smf_weight_count(&head), copied = 4 * count;
    if (parts[SMF_TEXTURE].at && !smf_read_contour(&parts[SMF_TEXTURE], &head)) return NULL;
    if (parts[SMF_TABLE].at && !smf_read_note_table(&parts[SMF_TABLE], &head)) return NULL;
    for (int part = SMF_SCATTER; part < SMF_PARTS; part++) {
        if (part >= SMF_NOTES && parts[part].size > MAX_TEXT_BYTES) return NULL;
        copied += parts[part].size + 4;
    }

    head.kernels = smf_choose_kernels();
    size_t int8_bytes = precision == SMF_INT8 ? smf_weights_int8_size(&head) : 0;
    smf_model *m = calloc(1, sizeof head + SMF_ALIGNMENT + int8_bytes + copied);
    *error = "there is not enough memory";
    if (!m) return NULL;
    *m = head;
    m->precision = precision;
    float *weights = smf_align(m + 1);
    char *spare = (char *)(weights + count);
    float *map = (float *)(spare + int8_bytes);
    float *gains = map + parts[SMF_SCATTER].size / 4;
    float *knees = gains + parts[SMF_FEEDBACK].size / 4;
    void *stage = knees + parts[SMF_KNEES].size / 4;
    char *text = (char *)stage + parts[SMF_TEXTURE].size + parts[SMF_TABLE].size;
    m->scatter_map.values = map;
    m->feedback_map.values = gains;
    m->knee_map.values = knees;
    if (m->contour.side) smf_copy_contour(parts[SMF_TEXTURE], stage, m);
    m->notes = copy_text(parts[SMF_NOTES], &text);
    m->title = copy_text(parts[SMF_TITLE], &text);
    m->credits = copy_text(parts[SMF_CREDITS], &text);
    m->corners[0] = copy_text(parts[SMF_CORNERS], &text);
    for (int i = 1; i < 4; i++) m->corners[i] = strchr(m->corners[i - 1], 0) + 1;
    if (!smf_read_weights(parts[SMF_KEPT], parts[SMF_WEIGHTS], weights, int8_bytes ? spare : NULL, m) ||
        !read_floats(parts[SMF_SCATTER], 0, 1, map) || !read_floats(parts[SMF_FEEDBACK], 0, 2, gains) ||
        !read_floats(parts[SMF_KNEES], 0.1, MAX_KNEE, knees) ||
        (m->table.pitches && !smf_copy_note_table(parts[SMF_TABLE], stage, m))) {
        free(m);
        *error = "its weights are not all ordinary numbers";
        return NULL;
    }
    for (int level = 0; level < SMF_LEVELS; level++) {
        double companded = level * (2.0 / (SMF_LEVELS - 1)) - 1;
        m->expanded[level] = (float)copysign((pow(SMF_LEVELS, fabs(companded)) - 1) / (SMF_LEVELS - 1), companded);
    }
    *error = NULL;
    return m;
}

void smf_model_free(smf_model *model) {
    if (model) free(model->table.wave_samples);
    free(model);
}

int smf_model_sample_rate(const smf_model *model) { return (int)model->sample_rate; }

int smf_model_full_rate(const smf_model *model) { return (int)(model->sample_rate * model->stride); }

float smf_model_release(const smf_model *model) { return model->table.pitches ? 60 / model->table.slowest_fade : 0; }

int smf_model_channels(const smf_model *model) { return (int)model->channels; }

int smf_model_control_count(const smf_model *model) { return (int)model->control_count; }

const smf_control *smf_model_control(const smf_model *model, int index) {
    return index >= 0 && index < (int)model->control_count ? &model->controls[index] : NULL;
}

const char *smf_model_notes(const smf_model *model) { return model->notes; }

const char *smf_model_title(const smf_model *model) { return model->title; }

const char *smf_model_corner(const smf_model *model, int corner) { return corner >= 0 && corner < 4 ? model->corners[corner] : ""; }

const char *smf_model_credits(const smf_model *model) { return model->credits; }
