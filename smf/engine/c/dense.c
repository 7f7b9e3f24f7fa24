#include "dense.h"

#include <math.h>

size_t smf_dense_int8_size(size_t inputs, size_t outputs) {
    return smf_whole_panels(outputs) * (inputs + sizeof(int32_t) + sizeof(float));
}

void smf_dense_make_int8(const smf_kernels *k, smf_dense *dense, void *memory) {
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
    for (size_t i = 0; i < inputs; i++)
        for (size_t j = 0; j < outputs; j++) {
            int8_t byte = steps[j] > 0 ? (int8_t)lrintf(dense->weight[i * outputs + j] / steps[j]) : 0;
            bytes[j / SMF_PANEL * SMF_PANEL * inputs + (i / run * SMF_PANEL + j % SMF_PANEL) * run + i % run] = byte;
            totals[j] += byte;
        }
    dense->bytes = bytes;
    dense->totals = totals;
    dense->steps = steps;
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
