#include "network.h"

#include <string.h>

static void *take(char *memory, size_t *used, size_t bytes_a_voice) {
    size_t start = *used;
    *used += (SMF_GROUP * bytes_a_voice + SMF_ALIGNMENT - 1) / SMF_ALIGNMENT * SMF_ALIGNMENT;
    return memory ? memory + start : NULL;
}

static smf_rows take_rows(const smf_model *m, char *memory, size_t *used, int has_fine) {
    smf_rows rows = {0};
    rows.values = take(memory, used, m->hidden * sizeof(float));
    if (m->precision == SMF_INT8) rows.bytes = take(memory, used, 2 * m->hidden);
    rows.has_fine = has_fine;
    return rows;
}

size_t smf_network_place(smf_network *n, const smf_model *m, void *memory) {
    size_t used = 0, gates = 3 * m->hidden;
    n->model = m;
    n->features.values = take(memory, &used, m->features * sizeof(float));
    /* The first layer holds the waveform itself, which one byte would blur; the later ones lose nothing. */
    n->embedded = take_rows(m, memory, &used, 1);
    for (size_t layer = 0; layer < m->layers; layer++) {
        n->states[layer] = take_rows(m, memory, &used, layer == 0);
        n->from_state[layer] = take(memory, &used, gates * sizeof(float));
    }
    n->from_input = take(memory, &used, gates * sizeof(float));
    n->logits = take(memory, &used, SMF_LEVELS * sizeof(float));
    return used;
}

/* Sets one voice's bytes from its values, none of which is larger than `peak`. */
static void quantise(const smf_kernels *k, smf_rows *rows, size_t width, size_t voice, float peak) {
    if (!rows->bytes) return;
    int8_t *bytes = rows->bytes + voice * 2 * width;
    peak += 1e-9f;
    rows->steps[voice] = peak / k->largest;
    k->quantise(width, rows->values + voice * width, k->largest / peak, bytes, rows->has_fine ? bytes + width : NULL);
}

void smf_network_begin(smf_network *n, size_t voices, float *const *states) {
    size_t h = n->model->hidden;
    n->voices = voices;
    n->ahead = 0;
    for (size_t layer = 0; layer < n->model->layers; layer++)
        for (size_t v = 0; v < voices; v++) {
            memcpy(n->states[layer].values + v * h, states[v] + layer * h, h * sizeof(float));
            quantise(n->model->kernels, &n->states[layer], h, v, 1);
        }
}

void smf_network_end(const smf_network *n, float *const *states) {
    size_t h = n->model->hidden;
    for (size_t layer = 0; layer < n->model->layers; layer++)
        for (size_t v = 0; v < n->voices; v++)
            memcpy(states[v] + layer * h, n->states[layer].values + v * h, h * sizeof(float));
}

static void apply(smf_network *n, const smf_dense *dense, const smf_rows *rows, float *out) {
    const smf_kernels *k = n->model->kernels;
    size_t inputs = dense->inputs, outputs = dense->outputs;
    if (dense->bytes) k->product8(dense, rows, n->voices, out);
    else k->product(n->voices, outputs, inputs, rows->values, inputs, 1, dense->weight, dense->bias, out, outputs);
}

void smf_network_step(smf_network *n) {
    const smf_model *m = n->model;
    const smf_kernels *k = m->kernels;
    size_t h = m->hidden;
    apply(n, &m->input, &n->features, n->embedded.values);
    for (size_t v = 0; v < n->voices; v++)
        quantise(k, &n->embedded, h, v, k->rectify(h, n->embedded.values + v * h));
    smf_rows below = n->embedded;
    for (size_t layer = 0; layer < m->layers; layer++) {
        smf_rows *state = &n->states[layer];
        apply(n, &m->from_input[layer], &below, n->from_input);
        if (!n->ahead) apply(n, &m->from_state[layer], state, n->from_state[layer]);
        for (size_t v = 0; v < n->voices; v++) {
            float *values = state->values + v * h;
            k->gates(h, n->from_input + v * 3 * h, n->from_state[layer] + v * 3 * h, values, values, NULL);
            quantise(k, state, h, v, 1);
        }
        /* The state's weights serve two steps while they are in the cache, and so are fetched half as often. */
        if (!n->ahead) apply(n, &m->from_state[layer], state, n->from_state[layer]);
        below = *state;
        below.has_fine = 0;
    }
    apply(n, &m->output, &below, n->logits);
    n->ahead = !n->ahead;
}
