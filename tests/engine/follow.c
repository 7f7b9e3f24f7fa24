/* Writes the kernels' name, then for int8 and float32: a model's logits for fixed levels, and a chord's sound. */
#include <stdio.h>

#include "weights.h"

enum { STEPS = 64, ROWS = 7, INPUTS = 1024, OUTPUTS = 80 };

/* On whole numbers the int8 product has nothing to round. Half are pairs at the limit of 16 bits, and a
   quarter are opposed pairs, which can have the whole range. */
static int int8_is_exact(int is_pruned) {
    static float weight[INPUTS * OUTPUTS], bias[OUTPUTS], values[ROWS * INPUTS], out[ROWS * OUTPUTS], room[2][INPUTS * 64];
    static int8_t bytes[2 * ROWS * INPUTS];
    for (int i = 0; i < INPUTS * OUTPUTS; i++)
        weight[i] = i < INPUTS * OUTPUTS / 2 ? (i & 1 ? 1 : -1) * (63 + i / OUTPUTS % 2) : i * 89 % 127 - 63;
    for (int i = INPUTS * OUTPUTS * 3 / 4; i < INPUTS * OUTPUTS; i++)
        weight[i] = i / OUTPUTS % 2 ? -weight[i - OUTPUTS] : i * 89 % 255 - 127;
    for (int i = 0; i < ROWS * INPUTS; i++) values[i] = i % INPUTS < INPUTS / 2 ? (i / INPUTS & 1 ? 127 : -127) : i * 53 % 255 - 127;
    for (int i = 0; is_pruned && i < INPUTS * OUTPUTS; i++)
        if ((i / OUTPUTS / SMF_BLOCK + i % OUTPUTS / SMF_BLOCK) % 3 || i % OUTPUTS < SMF_BLOCK) weight[i] = 0;
    smf_dense dense = {.inputs = INPUTS, .outputs = OUTPUTS, .weight = weight, .bias = bias};
    smf_rows rows = {values, bytes, 0, {0}};
    const smf_kernels *kernels = smf_choose_kernels();
    smf_dense_make_int8(kernels, &dense, is_pruned, room[is_pruned]);
    for (int v = 0; v < ROWS; v++) {
        rows.steps[v] = 1;
        kernels->quantise(INPUTS, values + v * INPUTS, 1, bytes + 2 * v * INPUTS, NULL);
    }
    kernels->product8(&dense, &rows, ROWS, out);
    for (int at = 0; at < ROWS * OUTPUTS; at++) {
        float sum = 0;
        for (int i = 0; i < INPUTS; i++) sum += values[at / OUTPUTS * INPUTS + i] * weight[i * OUTPUTS + at % OUTPUTS];
        if (sum != out[at]) return 0;
    }
    return 1;
}

int main(int count, char **arguments) {
    static char bytes[1 << 22];
    static float controls[2 * STEPS], out[STEPS * SMF_LEVELS];
    size_t size = fread(bytes, 1, sizeof bytes, fopen(arguments[count - 1], "rb"));
    uint8_t levels[STEPS];
    for (int i = 0; i < STEPS; i++) levels[i] = (uint8_t)(37 * i), controls[2 * i] = 65, controls[2 * i + 1] = 0.25f;
    if (!int8_is_exact(0) || !int8_is_exact(1)) return 1;
    puts(smf_kernels_name());
    for (int precision = SMF_INT8; precision <= SMF_FLOAT32; precision++) {
        const char *error;
        smf_model *model = smf_model_load_as(bytes, size, precision, &error);
        smf_voice *voice = smf_voice_new(model, 0, 1), *alone = smf_voice_new(model, 6, 1), *chord[7];
        smf_voice_follow(voice, controls, levels, STEPS, out);
        fwrite(out, sizeof *out, STEPS * SMF_LEVELS, stdout);
        /* Seven voices take every height of tile. The last must sound as it does alone. */
        const float *rows[7];
        float *audio[7];
        for (int i = 0; i < 7; i++) chord[i] = smf_voice_new(model, i, 1), rows[i] = controls, audio[i] = out + i * STEPS;
        smf_voices_render(chord, 7, rows, STEPS, audio);
        smf_voice_render(alone, controls, STEPS, out + 7 * STEPS);
        fwrite(out, sizeof *out, 8 * STEPS, stdout);
    }
    return 0;
}
