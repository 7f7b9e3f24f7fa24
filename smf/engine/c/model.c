/* What smf.h tells of a model. */
#include "model.h"

#include <string.h>

int smf_model_sample_rate(const smf_model *model) { return (int)model->sample_rate; }

int smf_model_full_rate(const smf_model *model) { return (int)(model->sample_rate * model->stride); }

float smf_model_release(const smf_model *model) {
    float longest = smf_is_struck(model) ? 60 / model->clock.slowest_fade : 0;
    if (model->clock.has_release) longest = fmaxf(longest, 0.64f); /* the last age of its noise */
    for (size_t i = 0; smf_has_hits(model) && i < model->patterns.count; i++) longest = smf_clamp(model->patterns.sounds[i].seconds, longest, 60);
    return longest;
}

int smf_model_pace(const smf_model *model) {
    if (smf_has_hits(model)) return SMF_RATE;
    const smf_table *mixes = &model->tables[SMF_MIXES];
    return mixes->width && ((const float *)mixes->nodes)[SMF_CYCLE_HZ] > 0 ? SMF_SPEED : -1;
}

float smf_model_cycle(const smf_model *model, const float *controls) {
    float position[SMF_MAX_CONTROLS];
    if (smf_model_pace(model) != SMF_SPEED) return 0;
    for (uint32_t c = 0; c < model->control_count; c++) position[c] = smf_position(model, c, controls[c]);
    return smf_table_at(&model->tables[SMF_MIXES], position, SMF_CYCLE_HZ);
}

const char *smf_model_key_name(const smf_model *model, int key) { return key >= 0 && key < 128 ? model->patterns.key_names[key] : ""; }

int smf_model_key_sounds(const smf_model *model, int key) {
    return smf_has_hits(model) && key >= 0 && key < 128 && model->patterns.keys[key] != SMF_KEY_SILENT;
}

int smf_model_voices(const smf_model *model) { return smf_has_partials(model) ? 64 : 8; }

int smf_model_channels(const smf_model *model) { return (int)model->channels; }

int smf_model_control_count(const smf_model *model) { return (int)model->control_count; }

const smf_control *smf_model_control(const smf_model *model, int index) {
    return index >= 0 && index < (int)model->control_count ? &model->controls[index] : NULL;
}

int smf_model_find_control(const smf_model *model, const char *name) {
    int index = (int)model->control_count - 1;
    while (index >= 0 && strcmp(model->controls[index].name, name)) index--;
    return index;
}

const char *smf_model_unit(const smf_model *model, int index) { return smf_model_control(model, index) ? model->units[index] : ""; }

int smf_model_is_logarithmic(const smf_model *model, int index) { return smf_model_control(model, index) && model->log_ranges[index]; }

float smf_model_position(const smf_model *model, int index, float value) {
    return smf_model_control(model, index) ? smf_position(model, (size_t)index, value) : 0;
}

float smf_model_value(const smf_model *model, int index, float position) {
    const smf_control *c = smf_model_control(model, index);
    if (!c) return 0;
    float log_range = model->log_ranges[index];
    return smf_clamp(log_range ? c->min * expf(position * log_range) : c->min + position * (c->max - c->min), c->min, c->max);
}

const char *smf_model_notes(const smf_model *model) { return model->notes; }

const char *smf_model_title(const smf_model *model) { return model->title; }

int smf_model_corner_count(const smf_model *model) { return model->control_count < SMF_MAX_AXES ? 1 << model->control_count : SMF_MAX_CORNERS; }

const char *smf_model_corner(const smf_model *model, int corner) {
    return corner >= 0 && corner < smf_model_corner_count(model) ? model->corners[corner] : "";
}

const char *smf_model_credits(const smf_model *model) { return model->credits; }
