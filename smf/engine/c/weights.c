#include "weights.h"

#define LARGEST_WEIGHT 1e6

typedef struct {
    const smf_kernels *kernels;
    const uint8_t *kept; /* a byte for each block of the GRU's next matrix; NULL if none is pruned */
    const uint8_t *stored;
    float *floats;
    int is_sound;
} reader;

static size_t int8_size(size_t inputs, size_t outputs) {
    size_t lists = outputs / SMF_BLOCK * (inputs / SMF_BLOCK + 1) * sizeof(uint16_t);
    return smf_whole_panels(outputs) * (inputs + sizeof(int32_t) + sizeof(float)) + (lists / SMF_ALIGNMENT + 1) * SMF_ALIGNMENT;
}

static int8_t byte_at(const smf_dense *dense, size_t input, size_t output) {
    float step = dense->steps[output];
    return step > 0 ? (int8_t)lrintf(dense->weight[input * dense->outputs + output] / step) : 0;
}

/* Writes so many inputs of a panel that is `width` outputs wide. Returns 0 if they are all zeros. */
static int write_panel(const smf_dense *dense, size_t run, size_t input, size_t inputs, size_t output, size_t width, int8_t *bytes) {
    int any = 0;
    for (size_t i = 0; i < inputs; i++)
        for (size_t j = 0; j < width && output + j < dense->outputs; j++)
            any |= bytes[(i / run * width + j) * run + i % run] = byte_at(dense, input + i, output + j);
    return any;
}

static void write_blocks(const smf_dense *dense, size_t run, int8_t *bytes, uint16_t *list) {
    for (size_t j = 0; j < dense->outputs; j += SMF_BLOCK, list += list[0] + 1)
        for (size_t i = 0; i < dense->inputs; i += SMF_BLOCK)
            if (write_panel(dense, run, i, SMF_BLOCK, j, SMF_BLOCK, bytes)) {
                list[++list[0]] = (uint16_t)i;
                bytes += SMF_BLOCK * SMF_BLOCK;
            }
}

void smf_dense_make_int8(const smf_kernels *k, smf_dense *dense, int is_pruned, void *memory) {
    size_t inputs = dense->inputs, outputs = dense->outputs, padded = smf_whole_panels(outputs), run = 4 >> k->wide;
    int8_t *bytes = memory;
    int32_t *totals = (int32_t *)(bytes + padded * inputs);
    float *steps = (float *)(totals + padded);
    for (size_t i = 0; i < inputs; i += 2)
        for (size_t j = 0; j < outputs; j++) {
            float first = dense->weight[i * outputs + j], second = dense->weight[(i + 1) * outputs + j];
            float step = fmaxf(fabsf(first + second), fmaxf(fabsf(first), fabsf(second))) / 127;
            if (step > steps[j]) steps[j] = step;
        }
    dense->bytes = bytes;
    dense->totals = totals;
    dense->steps = steps;
    dense->kept = is_pruned ? (uint16_t *)(steps + padded) : NULL;
    for (size_t i = 0; i < inputs; i++)
        for (size_t j = 0; j < outputs; j++) totals[j] += byte_at(dense, i, j);
    if (is_pruned) write_blocks(dense, run, bytes, (uint16_t *)(steps + padded));
    else for (size_t j = 0; j < outputs; j += SMF_PANEL) write_panel(dense, run, 0, inputs, j, SMF_PANEL, bytes + j * inputs);
}

size_t smf_weight_count(const smf_model *m) {
    size_t h = m->hidden;
    return (m->features + 1) * h + (h + 1) * (6 * h * m->layers + SMF_LEVELS);
}

size_t smf_weights_int8_size(const smf_model *m) {
    return 2 * m->layers * int8_size(m->hidden, 3 * m->hidden) + int8_size(m->hidden, SMF_LEVELS);
}

int smf_weights_fit(smf_span kept, smf_span weights, const smf_model *m) {
    size_t side = m->hidden / SMF_BLOCK, count = smf_weight_count(m);
    if (kept.at && kept.size != 6 * m->layers * side * side) return 0;
    for (size_t i = 0; i < kept.size; i++) {
        if (kept.at[i] > 1) return 0;
        if (!kept.at[i]) count -= SMF_BLOCK * SMF_BLOCK;
    }
    return weights.size == 4 * count;
}

/* Each row of the matrix, and then the bias, is a run of strips. The bias has them all. */
static smf_dense read_dense(reader *r, size_t inputs, size_t outputs, int is_pruned, char **bytes) {
    smf_dense dense = {.inputs = inputs, .outputs = outputs, .weight = r->floats, .bias = r->floats + inputs * outputs};
    size_t strips = outputs / SMF_BLOCK;
    for (size_t row = 0; row <= inputs; row++)
        for (size_t strip = 0; strip < strips; strip++, r->floats += SMF_BLOCK) {
            if (is_pruned && row < inputs && !r->kept[row / SMF_BLOCK * strips + strip]) continue;
            r->is_sound &= read_floats((smf_span){r->stored, 4 * SMF_BLOCK}, -LARGEST_WEIGHT, LARGEST_WEIGHT, r->floats);
            r->stored += 4 * SMF_BLOCK;
        }
    if (is_pruned) r->kept += inputs / SMF_BLOCK * strips;
    if (bytes && *bytes) {
        smf_dense_make_int8(r->kernels, &dense, is_pruned, *bytes);
        *bytes += int8_size(inputs, outputs);
    }
    return dense;
}

int smf_read_weights(smf_span kept, smf_span weights, float *floats, char *bytes, smf_model *m) {
    reader r = {m->kernels, kept.at, weights.at, floats, 1};
    m->input = read_dense(&r, m->features, m->hidden, 0, NULL);
    for (uint32_t layer = 0; layer < m->layers; layer++) {
        m->from_input[layer] = read_dense(&r, m->hidden, 3 * m->hidden, kept.at != NULL, &bytes);
        m->from_state[layer] = read_dense(&r, m->hidden, 3 * m->hidden, kept.at != NULL, &bytes);
    }
    m->output = read_dense(&r, m->hidden, SMF_LEVELS, 0, &bytes);
    return r.is_sound;
}
