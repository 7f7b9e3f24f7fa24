/* A player's parameters, and the mix of its voices. */
#include "mixer.h"

#include <math.h>
#include <string.h>

#define LEAST_ENVELOPE_SECONDS 0.002f /* a faster one would click */
#define KNEE 0.8f

typedef struct {
    float initial, max, controller_max;
} limits;

static const limits LIMITS[SMF_ALL_PARAMETERS] = {
    [SMF_GAIN] = {1, 100, 1},
    [SMF_HOLD] = {0, 1, 1},
    [SMF_ATTACK] = {0.01f, 30, 2},
    [SMF_RELEASE] = {0.06f, 30, 4},
    [SMF_GLIDE] = {0, 30, 2},
    [SMF_SMOOTHING] = {0.01f, 30, 1},
    [SMF_BEND_RANGE] = {2, 127, 24},
    [SMF_LIMITER] = {0, 1, 1},
    [SMF_LIFE] = {1, 2, 2},
};

static int exists(const smf_player *p, int parameter) {
    return parameter >= SMF_GAIN ? parameter < SMF_PARAMETERS || parameter == SMF_LIFE : smf_model_control(p->model, parameter) != NULL;
}

void smf_mixer_init(smf_player *p) {
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++)
        p->parameters[i].target = i < SMF_GAIN ? p->model->controls[i].initial : LIMITS[i].initial;
    if (p->model->table.pitches) p->parameters[SMF_ATTACK].target = p->parameters[SMF_RELEASE].target = 0;
}

void smf_player_move(const smf_player *p, smf_ramp *ramp, float target, float seconds) {
    if (target == ramp->target && seconds > 0) return;
    float value = smf_ramp_value(ramp);
    ramp->left = (uint32_t)(seconds * smf_model_full_rate(p->model));
    ramp->step = ramp->left ? (target - value) / ramp->left : 0;
    ramp->target = target;
}

void smf_player_open(const smf_player *p, smf_slot *slot, float level) {
    float seconds = smf_player_get(p, level > 0 ? SMF_ATTACK : SMF_RELEASE);
    if (p->model->table.pitches && !seconds) {
        if (slot == p->slots + p->voices) seconds = LIMITS[level > 0 ? SMF_ATTACK : SMF_RELEASE].initial; /* a steady tone */
        else if (!level) {
            if (smf_slot_sounds(slot)) smf_note_release(&slot->source.note);
            return;
        } else if (!smf_slot_sounds(slot)) {
            slot->envelope = (smf_ramp){level, 0, 0};
            return;
        }
    }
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
    float seconds = (parameter <= SMF_GAIN || parameter == SMF_LIFE) && is_heard(p) ? smf_player_get(p, SMF_SMOOTHING) : 0;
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
    if (!control && parameter != SMF_HOLD && parameter != SMF_LIFE) position *= position;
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
    float values[SMF_MAX_CONTROLS], gain = advance(&p->parameters[SMF_GAIN]), life = advance(&p->parameters[SMF_LIFE]);
    for (uint32_t c = 0; c < controls; c++) {
        values[c] = advance(&p->parameters[c]);
        if (signals && signals[c]) values[c] = signals[c][at];
    }
    if (signals && signals[controls]) gain *= smf_clamp(signals[controls][at], 0, LIMITS[SMF_GAIN].max);
    for (int s = 0; s < count; s++) {
        smf_slot *slot = slots[s];
        float *row = slot->source.rows + i * controls, note = advance(&slot->note), bend = advance(&slot->bend);
        for (uint32_t c = 0; c < controls; c++) row[c] = values[c];
        if (!signals || !signals[0]) row[0] = (p->pitched && slot->key != SMF_NO_KEY ? note : values[0]) + bend;
        if (bend && row[0] != smf_clamp(row[0], p->model->controls->min, p->model->controls->max)) p->bent_too_far = 1;
        float loudness = advance(&slot->envelope) * advance(&slot->volume);
        slot->source.life[i] = life;
        slot->gains[i] = gain * loudness * loudness;
    }
}

/* Only the voices that are heard are computed. The others wait where they were. */
static void mix(smf_player *p, const float *const *signals, size_t first, const size_t *due_at, size_t clock,
                size_t length, float out[2][SMF_CHUNK]) {
    smf_slot *slots[SMF_MAX_VOICES + 1];
    smf_source *sources[SMF_MAX_VOICES + 1];
    int count = 0;
    for (smf_slot *slot = p->slots; slot <= p->slots + p->voices; slot++) {
        if (!smf_slot_sounds(slot)) continue;
        sources[count] = &slot->source;
        slots[count++] = slot;
    }
    for (size_t i = 0; i < length; i++) steer(p, slots, count, signals, first + due_at[i], i);
    if (count) smf_sources_render(sources, count, clock, length);
    for (int channel = 0; channel < p->outlet.mixed_channels; channel++)
        for (size_t i = 0; i < length; i++) {
            out[channel][i] = 0;
            for (int s = 0; s < count; s++) out[channel][i] += slots[s]->gains[i] * sources[s]->audio[channel][i];
        }
    for (int s = 0; p->model->table.pitches && clock + length == SMF_TICK && s < count; s++)
        if (sources[s]->note.state == SMF_SILENT) {
            slots[s]->envelope = (smf_ramp){0, 0, 0};
            slots[s]->is_spent = 1;
        }
}

/* Samples until the first slot falls silent. A chunk ends there, so that where a slot waits does not depend on the
   caller's blocks. A model with no output stage waits at the chunk's end, as it always has. */
static size_t until_silent(const smf_player *p, size_t most) {
    for (const smf_slot *slot = p->slots; p->model->stride > 1 && slot <= p->slots + p->voices; slot++)
        if (!slot->envelope.target && slot->envelope.left && slot->envelope.left < most) most = slot->envelope.left;
    return most;
}

void smf_player_render(smf_player *p, const float *const *signals, size_t count, float *audio) {
    size_t channels = (size_t)p->outlet.channels;
    for (size_t done = 0, outputs; (outputs = count - done) > 0; done += outputs) {
        size_t due_at[SMF_CHUNK], inputs = smf_outlet_plan(&p->outlet, &outputs, due_at);
        float mixed[2][SMF_CHUNK], part[2][SMF_CHUNK];
        for (size_t at = 0, length; at < inputs; at += length) {
            size_t clock = (p->outlet.clock + at) % SMF_TICK;
            length = until_silent(p, smf_source_span(p->model, clock, inputs - at));
            mix(p, signals, done, due_at + at, clock, length, part);
            for (int c = 0; c < p->outlet.mixed_channels; c++) memcpy(mixed[c] + at, part[c], length * sizeof(float));
        }
        smf_outlet_pull(&p->outlet, mixed, inputs, audio + done * channels, outputs);
    }
    if (smf_player_get(p, SMF_LIMITER) >= 0.5f)
        for (size_t i = 0; i < count * channels; i++) audio[i] = smf_round_off(audio[i], KNEE, 1);
}
