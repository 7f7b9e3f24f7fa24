#include "weights.h"

#define LARGEST_WEIGHT 1e6

typedef struct {
    const smf_kernels *kernels;
    const uint8_t *kept; /* a byte for each block of the GRU's next matrix; NULL if none is pruned */
    const uint8_t *stored;
    float *floats;
    int is_sound;
} reader;

size_t smf_weight_count(const smf_model *m) {
    size_t h = m->hidden;
    return (m->features + 1) * h + (h + 1) * (6 * h * m->layers + SMF_LEVELS);
}

size_t smf_weights_int8_size(const smf_model *m) {
    return 2 * m->layers * smf_dense_int8_size(m->hidden, 3 * m->hidden) + smf_dense_int8_size(m->hidden, SMF_LEVELS);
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
        *bytes += smf_dense_int8_size(inputs, outputs);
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
