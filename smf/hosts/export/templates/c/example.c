/* Holds one note, or strikes hits, and writes that as a 16-bit WAV file: example [OUT.wav] [NAME=VALUE]... */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "instrument.h"

enum { BLOCK = 128 };

typedef struct {
    const char *name; /* NULL if this model has no use for it */
    double min, max, value;
} option;

static void put(FILE *file, uint32_t value, int bytes) {
    for (int i = 0; i < bytes; i++) fputc(value >> 8 * i & 255, file);
}

static void put_header(FILE *file, uint32_t rate, uint32_t channels, uint32_t samples) {
    fputs("RIFF", file), put(file, 36 + 2 * channels * samples, 4);
    fputs("WAVEfmt ", file), put(file, 16, 4), put(file, 1, 2), put(file, channels, 2);
    put(file, rate, 4), put(file, 2 * channels * rate, 4), put(file, 2 * channels, 2), put(file, 16, 2);
    fputs("data", file), put(file, 2 * channels * samples, 4);
}

/* From the last, so that a control may be named as another option is. A control's limits are floats. */
static int take(option *options, int count, const char *text) {
    size_t length = strcspn(text, "=");
    char *end;
    double value = strtod(text + length + 1, &end);
    while (count--) {
        option *o = options + count;
        if (!o->name || strlen(o->name) != length || strncmp(o->name, text, length)) continue;
        o->value = value;
        return !*end && end > text + length + 1 && (float)value >= (float)o->min && (float)value <= (float)o->max;
    }
    return 0;
}

int main(int count, char **arguments) {
    const char *error, *path = "out.wav";
    smf_model *model = smf_model_load(instrument_bytes, sizeof instrument_bytes, &error);
    if (!model) return fprintf(stderr, "The model cannot be played: %s.\n", error), 1;

    enum { SECONDS, RATE, CHANNELS, SEED, GAIN, LIFE, PACE, KEY, FIRST_CONTROL };
    int pace = smf_model_pace(model), has_hits = pace == SMF_RATE;
    option options[FIRST_CONTROL + SMF_MAX_CONTROLS] = {
        {"seconds", 0, 3600, 2},
        {has_hits || smf_model_find_control(model, "rate") >= 0 ? "sample_rate" : "rate", 4000, 384000, smf_model_full_rate(model)},
        {"channels", 1, 2, smf_model_channels(model)}, {"seed", 0, 1e15, 0}, {"gain", 0, 100, 1}, {"life", 0, 2, 1}};
    if (pace >= 0) options[PACE] = has_hits ? (option){"rate", 0, 50, 2} : (option){"speed", 0.25, 4, 1};
    options[KEY] = (option){has_hits ? "key" : NULL, 0, 127, -1};
    int known = FIRST_CONTROL + smf_model_control_count(model);
    for (int i = FIRST_CONTROL; i < known; i++) {
        const smf_control *control = smf_model_control(model, i - FIRST_CONTROL);
        options[i] = (option){control->name, control->min, control->max, control->initial};
    }
    for (int i = 1; i < count; i++) {
        int is_option = strchr(arguments[i], '=') != NULL;
        if (is_option ? take(options, known, arguments[i]) : i == 1 && arguments[i][0] != '-') {
            if (!is_option) path = arguments[i];
            continue;
        }
        fprintf(stderr, "Cannot use '%s'. Give OUT.wav, then any of:\n", arguments[i]);
        for (int o = 0; o < known; o++) {
            const char *unit = smf_model_unit(model, o - FIRST_CONTROL);
            if (!options[o].name) continue;
            fprintf(stderr, "  %s=%g to %g%s%s\n", options[o].name, options[o].min, options[o].max, *unit ? " " : "", unit);
        }
        return 1;
    }
    int key = (int)options[KEY].value;
    if (key >= 0 && !smf_model_key_sounds(model, key))
        return fprintf(stderr, "No sound is on key %d. instrument.h lists the keys.\n", key), 1;

    int rate = (int)options[RATE].value, channels = (int)options[CHANNELS].value;
    smf_player *player = smf_player_new_channels(model, rate, channels, 1, (uint64_t)options[SEED].value, 1);
    FILE *file = player ? fopen(path, "wb") : NULL;
    if (!file) return perror(path), 1;
    for (int i = FIRST_CONTROL; i < known; i++) smf_player_set(player, i - FIRST_CONTROL, (float)options[i].value);
    smf_player_set(player, SMF_GAIN, (float)options[GAIN].value);
    smf_player_set(player, SMF_LIFE, (float)options[LIFE].value);
    smf_player_set(player, SMF_LIMITER, 1);
    if (pace >= 0) smf_player_set(player, pace, (float)options[PACE].value);
    if (key >= 0) smf_player_midi(player, 0x90, key, 100); /* as for a key of any model */
    else smf_player_set(player, SMF_HOLD, 1);

    uint32_t samples = (uint32_t)(options[SECONDS].value * rate);
    put_header(file, (uint32_t)rate, (uint32_t)channels, samples);
    for (uint32_t done = 0; done < samples; done += BLOCK) {
        float audio[2 * BLOCK];
        smf_player_render(player, NULL, BLOCK, audio); /* this is what an audio callback would call */
        for (int i = 0; i < BLOCK * channels && done + i / channels < samples; i++)
            put(file, (uint32_t)lrintf(32767 * audio[i]), 2);
    }
    smf_player_free(player);
    smf_model_free(model);
    if (ferror(file) | fclose(file)) return perror(path), 1;
    printf("Wrote %s with the %s kernels.\n", path, smf_kernels_name());
    return 0;
}
