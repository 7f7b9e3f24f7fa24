/* A player's parameters, and its slots' envelopes. */
#include "mixer.h"

#include <math.h>

#define LEAST_ENVELOPE_SECONDS 0.002f /* a faster one would click */
#define CLOSE_SECONDS 0.008f
#define FADED 0.35f /* of the next note's envelope. A note that is 18 dB under it has left a gap already */

typedef struct {
    float initial, max, controller_max;
} limits;

static const limits LIMITS[SMF_ALL_PARAMETERS] = {
    [SMF_GAIN] = {1, SMF_MOST_GAIN, 1},
    [SMF_HOLD] = {0, 1, 1},
    [SMF_ATTACK] = {0.01f, 30, 2},
    [SMF_RELEASE] = {0.06f, 30, 4},
    [SMF_GLIDE] = {0, 30, 2},
    [SMF_SMOOTHING] = {0.01f, 30, 1},
    [SMF_BEND_RANGE] = {2, 127, 24},
    [SMF_LIMITER] = {0, 1, 1},
    [SMF_LIFE] = {1, 2, 2},
    [SMF_VOICES] = {SMF_MAX_VOICES, SMF_MAX_VOICES, SMF_MAX_VOICES},
    [SMF_MPE] = {0, 1, 1},
};

static int exists(const smf_player *p, int parameter) {
    if (parameter < SMF_GAIN) return smf_model_control(p->model, parameter) != NULL;
    return parameter < SMF_ALL_PARAMETERS && parameter != SMF_PARAMETERS;
}

void smf_mixer_init(smf_player *p) {
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++)
        p->parameters[i].target = i < SMF_GAIN ? p->model->controls[i].initial : LIMITS[i].initial;
    if (p->model->table.pitches) p->parameters[SMF_ATTACK].target = p->parameters[SMF_RELEASE].target = 0;
    p->parameters[SMF_VOICES].target = (float)p->voices;
}

void smf_player_move(const smf_player *p, smf_ramp *ramp, float target, float seconds) {
    if (target == ramp->target && seconds > 0) return;
    float value = smf_ramp_value(ramp);
    ramp->left = (uint32_t)(seconds * smf_model_full_rate(p->model));
    ramp->step = ramp->left ? (target - value) / ramp->left : 0;
    ramp->target = target;
}

void smf_player_open(const smf_player *p, smf_slot *slot, float level) {
    if (slot->reopens_to) slot->reopens_to = level;
    if (slot->reopens_to) return;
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

/* Also where it is closing already, more slowly. */
static void close_in(const smf_player *p, smf_slot *slot, float seconds, float reopens_to) {
    slot->envelope = (smf_ramp){smf_ramp_value(&slot->envelope), 0, 0};
    smf_player_move(p, &slot->envelope, 0, seconds);
    slot->reopens_to = reopens_to;
}

void smf_player_reopen(const smf_player *p, smf_slot *slot, float level) {
    if (smf_ramp_value(&slot->envelope) > FADED * level && !slot->reopens_to) close_in(p, slot, CLOSE_SECONDS, level);
    else smf_player_open(p, slot, level);
}

void smf_player_cut(const smf_player *p, smf_slot *slot) {
    close_in(p, slot, LEAST_ENVELOPE_SECONDS, 0);
    slot->is_keyed = 0;
}

int smf_mixer_is_silent(const smf_player *p) {
    for (int i = 0; i <= p->voices; i++)
        if (smf_slot_sounds(&p->slots[i])) return 0;
    return !p->tail && !p->excess;
}

static int is_heard(const smf_player *p) {
    for (int i = 0; i <= p->voices; i++)
        if (smf_ramp_value(&p->slots[i].envelope) > 1e-6f) return 1;
    return 0;
}

void smf_mixer_set(smf_player *p, int parameter, float value) {
    if (!exists(p, parameter) || isnan(value)) return;
    const smf_control *control = smf_model_control(p->model, parameter);
    value = control ? smf_clamp(value, control->min, control->max) : smf_clamp(value, 0, LIMITS[parameter].max);
    if (parameter == SMF_HOLD) smf_player_open(p, &p->slots[p->voices], value = value >= 0.5f);
    if (parameter == SMF_MPE) value = value >= 0.5f;
    if (parameter == SMF_VOICES) value = smf_clamp(roundf(value), 1, (float)p->voices);
    float seconds = (parameter <= SMF_GAIN || parameter == SMF_LIFE) && is_heard(p) ? smf_player_get(p, SMF_SMOOTHING) : 0;
    if (seconds > 0 && parameter == 0 && p->pitched) seconds = fmaxf(seconds, smf_player_get(p, SMF_GLIDE));
    smf_player_move(p, &p->parameters[parameter], value, seconds);
}

float smf_player_get(const smf_player *p, int parameter) {
    return exists(p, parameter) ? p->parameters[parameter].target : 0;
}

int smf_player_bent_too_far(const smf_player *p) { return p->bent_too_far; }

float smf_mixer_value_at(const smf_player *p, int parameter, float position) {
    if (!exists(p, parameter)) return 0;
    const smf_control *control = smf_model_control(p->model, parameter);
    if (control) return control->min + position * (control->max - control->min);
    /* Gain and times are squared, which leaves more of a knob's travel for the small values. */
    if (parameter != SMF_HOLD && parameter < SMF_LIFE) position *= position;
    return position * LIMITS[parameter].controller_max;
}
