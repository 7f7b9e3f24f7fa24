#include "dense.h"

#include <math.h>

size_t smf_dense_int8_size(size_t inputs, size_t outputs) {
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

void smf_rows_quantise(const smf_kernels *k, smf_rows *rows, size_t width, size_t voice, float peak) {
    if (!rows->bytes) return;
    int8_t *bytes = rows->bytes + voice * 2 * width;
    peak += 1e-9f;
    rows->steps[voice] = peak / k->largest;
    k->quantise(width, rows->values + voice * width, k->largest / peak, bytes, rows->has_fine ? bytes + width : NULL);
}

void smf_dense_apply(const smf_kernels *k, const smf_dense *dense, const smf_rows *rows, size_t voices, float *out) {
    size_t inputs = dense->inputs, outputs = dense->outputs;
    if (dense->bytes) k->product8(dense, rows, voices, out);
    else k->product(voices, outputs, inputs, rows->values, inputs, 1, dense->weight, dense->bias, out, outputs);
}
