/* Reads a model file. Nothing in it is trusted until it has been checked against the file's size. */
#include "model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PREFIX_BYTES = 16, HEADER_BYTES = 68, CONTROL_BYTES = 44, MAX_NOTES_BYTES = 1 << 20 };

static const char *const INCONSISTENT = "its header is inconsistent";

static uint32_t next_u32(const uint8_t **at) {
    const uint8_t *p = *at;
    *at += 4;
    return p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static float next_float(const uint8_t **at) {
    uint32_t word = next_u32(at);
    float value;
    memcpy(&value, &word, sizeof value);
    return value;
}

/* zlib's CRC-32. */
static uint32_t checksum(const uint8_t *bytes, size_t size) {
    uint32_t table[256], crc = 0xFFFFFFFFu;
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xEDB88320u : 0);
    }
    for (size_t i = 0; i < size; i++) crc = table[(crc ^ bytes[i]) & 255] ^ crc >> 8;
    return ~crc;
}

static int within(double value, double low, double high) { return value >= low && value <= high; }

static const char *check_prefix(const uint8_t *bytes, size_t size) {
    if (size < PREFIX_BYTES || memcmp(bytes, "\x89SMF", 4)) return "it is not a Sound Model Factory model";
    const uint8_t *at = bytes + 4;
    uint32_t version = next_u32(&at), stated_size = next_u32(&at), crc = next_u32(&at);
    if (version > SMF_FORMAT_VERSION) return "it was made by a newer smf, so upgrade to play it";
    if (size < stated_size) return "it is cut short, so copy it again";
    if (size > stated_size || crc != checksum(at, size - PREFIX_BYTES))
        return "it is damaged (wrong checksum), so copy it again";
    return version < 1 || size < HEADER_BYTES ? INCONSISTENT : NULL;
}

static int read_header(const uint8_t **at, uint32_t version, smf_model *m, uint32_t *notes_bytes) {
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
    *notes_bytes = next_u32(at);
    m->map_side = version > 1 ? next_u32(at) : 0;
    m->features = m->taps + m->control_count * (1 + m->control_harmonics) + 2 * m->phase_harmonics;
    return within(m->sample_rate, 4000, 192000) && within(m->hidden, 1, SMF_MAX_HIDDEN) &&
           m->hidden % SMF_WIDTH_MULTIPLE == 0 && within(m->layers, 1, SMF_MAX_LAYERS) &&
           within(m->control_count, 1, SMF_MAX_CONTROLS) && within(m->taps, 1, SMF_MAX_TAPS) &&
           m->control_harmonics <= SMF_MAX_CONTROL_HARMONICS && m->phase_harmonics <= SMF_MAX_PHASE_HARMONICS &&
           within(m->emphasis, 0, 0.999) && within(m->scale, 1e-9, 100) && within(m->tail, 0, 0.5) &&
           within(m->scatter, 0, 1) && *notes_bytes <= MAX_NOTES_BYTES &&
           (!m->map_side || (within(m->map_side, 2, SMF_MAX_MAP_SIDE) && m->control_count > 1));
}

static int read_controls(const uint8_t **at, smf_model *m) {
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

/* Takes its floats from *weights and, unless that is NULL, room for its int8 form from *spare. */
static smf_dense next_dense(const smf_kernels *k, const float **weights, char **spare, size_t inputs, size_t outputs) {
    smf_dense dense = {inputs, outputs, *weights, *weights + inputs * outputs, NULL, NULL, NULL};
    *weights = dense.bias + outputs;
    if (spare) {
        smf_dense_make_int8(k, &dense, *spare);
        *spare += smf_dense_int8_size(inputs, outputs);
    }
    return dense;
}

static void place_layers(smf_model *m, const float *weights, char **spare) {
    m->input = next_dense(m->kernels, &weights, NULL, m->features, m->hidden);
    for (uint32_t layer = 0; layer < m->layers; layer++) {
        m->from_input[layer] = next_dense(m->kernels, &weights, spare, m->hidden, 3 * m->hidden);
        m->from_state[layer] = next_dense(m->kernels, &weights, spare, m->hidden, 3 * m->hidden);
    }
    m->output = next_dense(m->kernels, &weights, spare, m->hidden, SMF_LEVELS);
}

static int read_floats(const uint8_t **at, size_t count, double low, double high, float *values) {
    for (size_t i = 0; i < count; i++) {
        float value = next_float(at);
        if (!within(value, low, high)) return 0;
        values[i] = fabsf(value) < 1e-12f ? 0 : value; /* so that no product is a denormal */
    }
    return 1;
}

smf_model *smf_model_load(const void *bytes, size_t size, const char **error) {
    return smf_model_load_as(bytes, size, SMF_INT8, error);
}

smf_model *smf_model_load_as(const void *bytes, size_t size, smf_precision precision, const char **error) {
    smf_model head = {0};
    uint32_t notes_bytes;
    if ((*error = check_prefix(bytes, size))) return NULL;
    const uint8_t *start = bytes, *at = start + PREFIX_BYTES;
    *error = INCONSISTENT;
    if (!read_header(&at, start[4], &head, &notes_bytes)) return NULL;
    size_t h = head.hidden, count = (head.features + 1) * h + (h + 1) * (6 * h * head.layers + SMF_LEVELS);
    size_t map_count = head.map_side * head.map_side;
    if (size != (size_t)(at - start) + head.control_count * CONTROL_BYTES + notes_bytes + 4 * (count + map_count)) return NULL;
    if (!read_controls(&at, &head)) return NULL;

    head.kernels = smf_choose_kernels();
    size_t int8_bytes = 2 * head.layers * smf_dense_int8_size(h, 3 * h) + smf_dense_int8_size(h, SMF_LEVELS);
    if (precision != SMF_INT8) int8_bytes = 0;
    smf_model *m = calloc(1, sizeof head + SMF_ALIGNMENT + 4 * (count + map_count) + int8_bytes + notes_bytes + 1);
    *error = "there is not enough memory";
    if (!m) return NULL;
    *m = head;
    m->precision = precision;
    float *weights = smf_align(m + 1);
    char *spare = (char *)(weights + count);
    float *map = (float *)(spare + int8_bytes);
    m->scatter_map = map;
    m->notes = memcpy(map + map_count, at, notes_bytes);
    at += notes_bytes;
    if (!read_floats(&at, count, -1e6, 1e6, weights) || !read_floats(&at, map_count, 0, 1, map)) {
        free(m);
        *error = "its weights are not all ordinary numbers";
        return NULL;
    }
    place_layers(m, weights, int8_bytes ? &spare : NULL);
    for (int level = 0; level < SMF_LEVELS; level++) {
        double companded = level * (2.0 / (SMF_LEVELS - 1)) - 1;
        m->expanded[level] = (float)copysign((pow(SMF_LEVELS, fabs(companded)) - 1) / (SMF_LEVELS - 1), companded);
    }
    *error = NULL;
    return m;
}

void smf_model_free(smf_model *model) { free(model); }

int smf_model_sample_rate(const smf_model *model) { return (int)model->sample_rate; }

int smf_model_control_count(const smf_model *model) { return (int)model->control_count; }

const smf_control *smf_model_control(const smf_model *model, int index) {
    return index >= 0 && index < (int)model->control_count ? &model->controls[index] : NULL;
}

const char *smf_model_notes(const smf_model *model) { return model->notes; }
