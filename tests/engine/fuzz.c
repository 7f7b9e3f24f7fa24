/* Loads and plays altered model files. With clang -fsanitize=fuzzer -DLIBFUZZER it is a libFuzzer target;
   otherwise `fuzz MODEL COUNT` tries so many seeded changes of MODEL, and prints how many were accepted. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "smf.h"

static int accepted;

/* Mends the size and checksum, which would otherwise turn every change away at the door. */
static void reseal(uint8_t *bytes, size_t size) {
    uint32_t words[2] = {(uint32_t)size, 0xFFFFFFFFu}, table[256];
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xEDB88320u : 0);
    }
    for (size_t i = 16; i < size; i++) words[1] = table[(words[1] ^ bytes[i]) & 255] ^ words[1] >> 8;
    words[1] = ~words[1];
    if (size >= 16) memcpy(bytes + 8, words, sizeof words);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *bytes = memcpy(malloc(size + !size), data, size); /* of the exact size, so that a stray read is caught */
    const char *error;
    smf_model_free(smf_model_load(bytes, size, &error));
    reseal(bytes, size);
    smf_model *model = smf_model_load_as(bytes, size, size && bytes[size - 1] & 1 ? SMF_INT8 : SMF_FLOAT32, &error);
    if (!model && !*error) abort();
    if (model) {
        accepted++;
        float audio[2 * 32];
        smf_player *player = smf_player_new_channels(model, 44100, 2, 1, 0, 1);
        smf_player_set(player, SMF_HOLD, 1);
        volatile size_t text = strlen(smf_model_title(model)) + strlen(smf_model_credits(model)) + strlen(smf_model_unit(model, 0)) +
                               strlen(smf_model_corner(model, smf_model_corner_count(model) - 1));
        (void)text;
        for (size_t i = 3; i <= 30; i += 3) {
            smf_player_midi(player, bytes[size - i] | 0x80, bytes[size - i + 1], bytes[size - i + 2]);
            if (i == 9 || i == 24) smf_player_midi(player, 0x90, 61, i == 9 ? 70 : 0);
            if (i == 15) smf_player_set(player, 1, 1);
            if (i == 6 || i == 12) smf_player_post(player, SMF_GAIN, i == 12);
            if (i == 18) smf_player_post(player, SMF_DISTANT, 1);
            if (i == 21) smf_player_set(player, 2, 1e6f);
            smf_player_render(player, NULL, 32, audio);
            if (!isfinite(audio[63])) abort();
        }
        smf_player_free(player);
    }
    smf_model_free(model);
    free(bytes);
    return 0;
}

#ifndef LIBFUZZER
int main(int count, char **arguments) {
    static uint8_t original[1 << 20], changed[1 << 20];
    static const uint32_t extremes[] = {0, 1, 2, 16, 1024, 0x7F7FFFFF, 0x7FC00000, 0x49742400, 0xC9742400, 0xFFFFFFFF};
    FILE *file = fopen(arguments[1], "rb");
    size_t size = fread(original, 1, sizeof original, file);
    fclose(file);
    srand(0);
    for (int left = atoi(arguments[count - 1]); left > 0; left--) {
        memcpy(changed, original, size);
        for (int changes = 1 + rand() % 3; changes > 0; changes--) {
            size_t at = (size_t)rand() % (rand() % 2 ? 160 : rand() % 4 ? 800 : size - 4); /* sections' heads come first */
            if (rand() % 2) changed[at] = (uint8_t)rand();
            else memcpy(changed + at / 4 * 4, extremes + rand() % 10, 4);
        }
        LLVMFuzzerTestOneInput(changed, rand() % 8 ? size : (size_t)rand() % (rand() % 2 ? 200 : size + 99));
    }
    printf("%d\n", accepted);
    return 0;
}
#endif
