/* A player's parameters, and the mix of its voices. */
#include "player.h"

#include <math.h>
#include <stdlib.h>

#define LEAST_ENVELOPE_SECONDS 0.002f /* a faster one would click */
#define KNEE 0.8f

typedef struct {
    float initial, max, controller_max;
} limits;

static const limits LIMITS[SMF_PARAMETERS] = {
    [SMF_GAIN] = {1, 100, 1},
    [SMF_HOLD] = {0, 1, 1},
    [SMF_ATTACK] = {0.01f, 30, 2},
    [SMF_RELEASE] = {0.06f, 30, 4},
    [SMF_GLIDE] = {0, 30, 2},
    [SMF_SMOOTHING] = {0.01f, 30, 1},
    [SMF_BEND_RANGE] = {2, 127, 24},
    [SMF_LIMITER] = {0, 1, 1},
};

static int exists(const smf_player *p, int parameter) {
    return parameter >= SMF_GAIN ? parameter < SMF_PARAMETERS : smf_model_control(p->model, parameter) != NULL;
}

smf_player *smf_player_new(const smf_model *model, int rate, int voices, uint64_t seed, float temperature) {
    if (rate < 4000 || rate > 384000 || voices < 1 || voices > SMF_MAX_VOICES) return NULL;
    smf_player *p = calloc(1, sizeof *p);
    if (!p) return NULL;
    p->model = model;
    p->voices = voices;
    smf_keyboard_init(p);
    for (int i = 0; i < SMF_PARAMETERS; i++)
        p->parameters[i].target = i < SMF_GAIN ? model->controls[i].initial : LIMITS[i].initial;
    int ready = smf_resampler_init(&p->resampler, model->kernels, model->sample_rate, (uint32_t)rate);
    for (int i = 0; ready && i <= p->voices; i++) {
        smf_slot *slot = &p->slots[i];
        slot->key = SMF_NO_KEY;
        slot->volume.target = 1;
        ready = (slot->voice = smf_voice_new(model, seed + ((uint64_t)i << 48), temperature)) != NULL;
        for (uint32_t c = 0; c < model->control_count; c++) slot->rows[c] = model->controls[c].initial;
        if (ready) smf_voice_render(slot->voice, slot->rows, 1, slot->audio); /* so that no key waits for it to settle */
    }
    if (ready) return p;
    smf_player_free(p);
    return NULL;
}

void smf_player_free(smf_player *p) {
    if (!p) return;
    for (int i = 0; i <= p->voices; i++) smf_voice_free(p->slots[i].voice);
    smf_resampler_release(&p->resampler);
    free(p);
}

void smf_player_move(const smf_player *p, smf_ramp *ramp, float target, float seconds) {
    if (target == ramp->target && seconds > 0) return;
    float value = smf_ramp_value(ramp);
    ramp->left = (uint32_t)(seconds * p->model->sample_rate);
    ramp->step = ramp->left ? (target - value) / ramp->left : 0;
    ramp->target = target;
}

void smf_player_open(const smf_player *p, smf_slot *slot, float level) {
    float seconds = smf_player_get(p, level > 0 ? SMF_ATTACK : SMF_RELEASE);
    smf_player_move(p, &slot->envelope, level, fmaxf(seconds, LEAST_ENVELOPE_SECONDS));
}

static int is_heard(const smf_player *p) {
    for (int i = 0; i <= p->voices; i++)
        if (smf_ramp_value(&p->slots[i].envelope) > 1e-6f) return 1;
    return 0;
}

void smf_player_set(smf_player *p, int parameter, float value) {
    if (!exists(p, parameter) || isnan(value)) return;
    const smf_control *control = smf_model_control(p->model, parameter);
    value = control ? smf_clamp(value, control->min, control->max) : smf_clamp(value, 0, LIMITS[parameter].max);
    if (parameter == SMF_HOLD) smf_player_open(p, &p->slots[p->voices], value = value >= 0.5f);
    float seconds = parameter <= SMF_GAIN && is_heard(p) ? smf_player_get(p, SMF_SMOOTHING) : 0;
    if (seconds > 0 && parameter == 0 && p->pitched) seconds = fmaxf(seconds, smf_player_get(p, SMF_GLIDE));
    smf_player_move(p, &p->parameters[parameter], value, seconds);
}

float smf_player_get(const smf_player *p, int parameter) {
    return exists(p, parameter) ? p->parameters[parameter].target : 0;
}

int smf_player_bent_too_far(const smf_player *p) { return p->bent_too_far; }

void smf_player_turn(smf_player *p, int parameter, float position) {
    if (!exists(p, parameter)) return;
    const smf_control *control = smf_model_control(p->model, parameter);
    /* Gain and times are squared, which leaves more of a knob's travel for the small values. */
    if (!control && parameter != SMF_HOLD) position *= position;
    smf_player_set(p, parameter, control ? control->min + position * (control->max - control->min)
                                         : position * LIMITS[parameter].controller_max);
}

static float advance(smf_ramp *ramp) {
    ramp->left -= ramp->left > 0;
    return smf_ramp_value(ramp);
}

/* Writes each slot's controls and gain for sample `i` of the chunk, which is sample `at` of the signals. */
static void steer(smf_player *p, smf_slot *const *slots, int count, const float *const *signals, size_t at, size_t i) {
    uint32_t controls = p->model->control_count;
    float values[SMF_MAX_CONTROLS], gain = advance(&p->parameters[SMF_GAIN]);
    for (uint32_t c = 0; c < controls; c++) {
        values[c] = advance(&p->parameters[c]);
        if (signals && signals[c]) values[c] = signals[c][at];
    }
    if (signals && signals[controls]) gain *= smf_clamp(signals[controls][at], 0, LIMITS[SMF_GAIN].max);
    for (int s = 0; s < count; s++) {
        smf_slot *slot = slots[s];
        float *row = slot->rows + i * controls, note = advance(&slot->note), bend = advance(&slot->bend);
        for (uint32_t c = 0; c < controls; c++) row[c] = values[c];
        if (!signals || !signals[0]) row[0] = (p->pitched && slot->key != SMF_NO_KEY ? note : values[0]) + bend;
        if (bend && row[0] != smf_clamp(row[0], p->model->controls->min, p->model->controls->max)) p->bent_too_far = 1;
        float loudness = advance(&slot->envelope) * advance(&slot->volume);
        slot->gains[i] = gain * loudness * loudness;
    }
}

/* Only the voices that are heard are computed. The others wait where they were. */
static void mix(smf_player *p, const float *const *signals, size_t first, const size_t *due_at, size_t length,
                float *out) {
    smf_slot *slots[SMF_MAX_VOICES + 1];
    smf_voice *voices[SMF_MAX_VOICES + 1];
    const float *rows[SMF_MAX_VOICES + 1];
    float *audio[SMF_MAX_VOICES + 1];
    int count = 0;
    for (smf_slot *slot = p->slots; slot <= p->slots + p->voices; slot++) {
        if (!smf_slot_sounds(slot)) continue;
        voices[count] = slot->voice;
        rows[count] = slot->rows;
        audio[count] = slot->audio;
        slots[count++] = slot;
    }
    for (size_t i = 0; i < length; i++) steer(p, slots, count, signals, first + due_at[i], i);
    if (count) smf_voices_render(voices, count, rows, length, audio);
    for (size_t i = 0; i < length; i++) {
        out[i] = 0;
        for (int s = 0; s < count; s++) out[i] += slots[s]->gains[i] * slots[s]->audio[i];
    }
}

static float limited(float sample) {
    float over = fabsf(sample) - KNEE;
    return over > 0 ? copysignf(KNEE + (1 - KNEE) * tanhf(over / (1 - KNEE)), sample) : sample;
}

void smf_player_render(smf_player *p, const float *const *signals, size_t count, float *audio) {
    for (size_t done = 0, outputs; (outputs = count - done) > 0; done += outputs) {
        size_t due_at[SMF_CHUNK], inputs = smf_resampler_plan(&p->resampler, &outputs, due_at);
        float mixed[SMF_CHUNK];
        mix(p, signals, done, due_at, inputs, mixed);
        smf_resampler_pull(&p->resampler, mixed, inputs, audio + done, outputs);
    }
    if (smf_player_get(p, SMF_LIMITER) >= 0.5f)
        for (size_t i = 0; i < count; i++) audio[i] = limited(audio[i]);
}
