/* A player's parameters, its slots' envelopes, and the mix of their sound. */
#include <string.h>

#include "player.h"

#define REOPEN_SECONDS 0.03f /* a shorter gap between two notes is heard as a flaw in one */
#define KNEE 0.8f
#define RECOVERY_SECONDS 0.1f
#define LEAST_ENVELOPE_SECONDS 0.002f /* a faster one would click */
#define CLOSE_SECONDS 0.008f
#define SHED_SECONDS 0.03f
#define PAN_STEP 0.002f /* of a gain, for each sample */
#define FADED 0.35f /* of the next note's envelope. A note that is 18 dB under it has left a gap already */

typedef struct {
    const char *name;
    float initial, max, controller_max;
} limits;

static const limits LIMITS[SMF_ALL_PARAMETERS] = {
    [SMF_GAIN] = {"gain", 1, SMF_MOST_GAIN, 1},
    [SMF_HOLD] = {"hold", 0, 1, 1},
    [SMF_ATTACK] = {"attack", 0.01f, 30, 2},
    [SMF_RELEASE] = {"release", 0.06f, 30, 4},
    [SMF_GLIDE] = {"glide", 0, 30, 2},
    [SMF_SMOOTHING] = {"smoothing", 0.01f, 30, 1},
    [SMF_BEND_RANGE] = {"bend_range", 2, 127, 24},
    [SMF_LIMITER] = {"limiter", 0, 1, 1},
    [SMF_LIFE] = {"life", 1, 2, 2},
    [SMF_VOICES] = {"voices", SMF_MOST_VOICES, SMF_MOST_VOICES, SMF_MAX_VOICES},
    [SMF_MPE] = {"mpe", 0, 1, 1},
    [SMF_RATE] = {"rate", SMF_USUAL_RATE, SMF_MOST_RATE, 16},
    [SMF_SPEED] = {"speed", 1, SMF_MOST_SPEED, SMF_MOST_SPEED},
    [SMF_DISTANT] = {"distant", 0, 1, 1},
    [SMF_DYNAMICS] = {"dynamics", 1, 2, 2},
    [SMF_VIBRATO] = {"vibrato", 0, SMF_MOST_VIBRATO, 50},
    [SMF_PAN] = {"pan", 0, 1, 1},
};

int smf_model_find_parameter(const smf_model *model, const char *name) {
    int found = smf_model_find_control(model, name);
    for (int i = SMF_GAIN; found < 0 && i < SMF_ALL_PARAMETERS; i++)
        if (LIMITS[i].name && !strcmp(LIMITS[i].name, name)) found = i;
    if (found >= SMF_DYNAMICS && !smf_is_struck(model)) return -1;
    return (found == SMF_RATE || found == SMF_SPEED) && found != smf_model_pace(model) ? -1 : found;
}

static int exists(const smf_player *p, int parameter) {
    if (parameter < SMF_GAIN) return smf_model_control(p->model, parameter) != NULL;
    return parameter < SMF_ALL_PARAMETERS && parameter != SMF_PARAMETERS;
}

void smf_mixer_init(smf_player *p) {
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++)
        p->parameters[i].target = i < SMF_GAIN ? p->model->controls[i].initial : LIMITS[i].initial;
    if (smf_is_struck(p->model)) p->parameters[SMF_ATTACK].target = p->parameters[SMF_RELEASE].target = 0;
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
    if (slot->source.strikes) return; /* they ring out */
    if (slot->is_shed && !level) return;
    slot->is_shed = 0;
    if (slot->reopens_to) slot->reopens_to = level;
    if (slot->reopens_to) return;
    float seconds = smf_player_get(p, level > 0 ? SMF_ATTACK : SMF_RELEASE);
    if (smf_is_struck(p->model) && !seconds) {
        if (slot == p->slots + p->voices) seconds = LIMITS[level > 0 ? SMF_ATTACK : SMF_RELEASE].initial; /* a steady tone */
        else if (!level) {
            if (smf_slot_sounds(slot)) smf_age_release(&slot->source.stage.clock);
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

void smf_player_shed(const smf_player *p, smf_slot *slot) {
    close_in(p, slot, SHED_SECONDS, 0);
    slot->is_shed = 1;
}

smf_strikes *smf_mixer_strikes(smf_player *p) {
    smf_slot *slot = p->slots;
    if (!slot->envelope.target) smf_strikes_start(slot->source.strikes, slot->source.strikes->random); /* any that were cut */
    slot->envelope = (smf_ramp){1, 0, 0};
    return slot->source.strikes;
}

int smf_player_has_ended(const smf_player *p) {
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
    value = control ? smf_clamp(value, control->min, control->max) : smf_clamp(value, parameter == SMF_PAN ? -1 : 0, LIMITS[parameter].max);
    if (parameter == SMF_HOLD) smf_player_open(p, &p->slots[p->voices], value = value >= 0.5f);
    if (parameter == SMF_HOLD && p->slots->source.strikes) smf_strikes_walk(value ? smf_mixer_strikes(p) : p->slots->source.strikes, value > 0);
    if (parameter == SMF_SPEED) value = fmaxf(value, SMF_LEAST_SPEED);
    if (parameter == SMF_MPE || parameter == SMF_DISTANT) value = value >= 0.5f;
    if (parameter == SMF_VOICES) value = smf_clamp(roundf(value), 1, (float)p->voices);
    /* A strike keeps the controls that it starts with, so they must not be on their way. */
    int glides = control ? !smf_has_hits(p->model) : parameter == SMF_GAIN || parameter == SMF_LIFE || parameter == SMF_SPEED;
    float seconds = glides && is_heard(p) ? smf_player_get(p, SMF_SMOOTHING) : 0;
    if (seconds > 0 && parameter == 0 && p->model->pitched) seconds = fmaxf(seconds, smf_player_get(p, SMF_GLIDE));
    smf_player_move(p, &p->parameters[parameter], value, seconds);
}

float smf_player_get(const smf_player *p, int parameter) {
    return exists(p, parameter) ? p->parameters[parameter].target : 0;
}

int smf_player_bent_too_far(const smf_player *p) { return p->bent_too_far; }

float smf_mixer_value_at(const smf_player *p, int parameter, float position) {
    if (!exists(p, parameter)) return 0;
    if (parameter < SMF_GAIN) return smf_model_value(p->model, parameter, position);
    if (parameter == SMF_SPEED) return powf(SMF_MOST_SPEED, 2 * position - 1);
    if (parameter == SMF_PAN) return 2 * position - 1;
    /* Gain, times and rates are squared, which leaves more of a knob's travel for the small values. */
    if ((parameter != SMF_HOLD && parameter < SMF_LIFE) || parameter == SMF_RATE) position *= position;
    return position * LIMITS[parameter].controller_max;
}

static float advance(smf_ramp *ramp) {
    ramp->left -= ramp->left > 0;
    return smf_ramp_value(ramp);
}

/* On a logarithmic control, a bend covers the same share of the way as it would on any other. */
static float bent(const smf_model *m, float value, float bend) {
    return bend && m->log_ranges[0] ? value * expf(m->log_ranges[0] * bend / (m->controls->max - m->controls->min)) : value + bend;
}

/* Writes each slot's controls and gain for sample `i` of the chunk, which is sample `at` of the signals. */
static void steer(smf_player *p, smf_slot *const *slots, int count, const float *const *signals, size_t at, size_t i) {
    const smf_model *m = p->model;
    uint32_t controls = m->control_count;
    float values[SMF_MAX_CONTROLS], gain = advance(&p->parameters[SMF_GAIN]), life = advance(&p->parameters[SMF_LIFE]);
    float pace = advance(&p->parameters[smf_has_hits(m) ? SMF_RATE : SMF_SPEED]);
    for (uint32_t c = 0; c < controls; c++) {
        values[c] = advance(&p->parameters[c]);
        if (signals && signals[c]) values[c] = signals[c][at];
    }
    if (signals && signals[controls]) gain *= smf_clamp(signals[controls][at], 0, SMF_MOST_GAIN);
    for (int s = 0; s < count; s++) {
        smf_slot *slot = slots[s];
        float *row = slot->source.rows + i * controls, note = advance(&slot->note), bend = advance(&slot->bend);
        for (uint32_t c = 0; c < controls; c++) row[c] = values[c];
        float share = advance(&slot->timbre_share), part = advance(&slot->timbre_part);
        if (m->timbre >= 0 && (!signals || !signals[m->timbre])) row[m->timbre] = (1 - share) * row[m->timbre] + part;
        if (!signals || !signals[0]) row[0] = bent(m, m->pitched && slot->key.id != SMF_NO_KEY ? note : row[0], bend);
        if (bend && row[0] != smf_clamp(row[0], m->controls->min, m->controls->max)) p->bent_too_far = 1;
        float loudness = advance(&slot->envelope) * advance(&slot->volume);
        slot->source.life[i] = life;
        slot->source.pace[i] = pace;
        slot->gains[i] = gain * loudness * loudness;
        if (slot->reopens_to && !slot->envelope.left) {
            smf_player_move(p, &slot->envelope, slot->reopens_to, fmaxf(smf_player_get(p, SMF_ATTACK), REOPEN_SECONDS));
            slot->reopens_to = 0;
        }
    }
}

/* Returns whether it was moving. */
static int pass(smf_ramp *ramp, uint64_t samples) {
    uint32_t left = ramp->left;
    ramp->left = left > samples ? left - (uint32_t)samples : 0;
    return left > 0;
}

/* Moves every ramp on, in place of steering so many samples, within which no envelope may close. Returns whether any
   was moving. */
static int pass_all(smf_player *p, smf_slot *const *slots, int count, uint64_t samples) {
    int moved = 0;
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++) moved |= pass(&p->parameters[i], samples);
    for (int s = 0; s < count; s++) {
        smf_slot *slot = slots[s];
        smf_ramp *ramps[] = {&slot->note, &slot->bend, &slot->envelope, &slot->volume, &slot->timbre_share, &slot->timbre_part};
        for (size_t i = 0; i < sizeof ramps / sizeof *ramps; i++) moved |= pass(ramps[i], samples);
    }
    return moved;
}

/* Steers the rest of a chunk as its first sample. */
static void hold_still(smf_slot *slot, size_t controls, size_t length) {
    smf_source *source = &slot->source;
    for (size_t c = 0; c < controls; c++) {
        float value = source->rows[c];
        for (size_t i = 1; i < length; i++) source->rows[i * controls + c] = value;
    }
    for (size_t i = 1; i < length; i++) source->life[i] = source->life[0], source->pace[i] = source->pace[0], slot->gains[i] = slot->gains[0];
}

/* A pan keeps the power, and leaves the middle as it was. */
static void add_slot(const smf_player *p, smf_slot *slot, int channel, size_t length, float *out) {
    const float *audio = slot->source.audio[channel < slot->source.channels ? channel : 0];
    int is_panned = p->outlet.mixed_channels > 1 && smf_is_struck(p->model);
    float pan = is_panned ? smf_clamp(slot->pan + p->parameters[SMF_PAN].target, -1, 1) : 0, wanted = sqrtf(1 + (channel ? pan : -pan));
    float gain = slot->pans[channel] < 0 ? wanted : slot->pans[channel];
    size_t i = 0;
    for (; gain != wanted && i < length; i++) out[i] += (gain = smf_clamp(wanted, gain - PAN_STEP, gain + PAN_STEP)) * slot->gains[i] * audio[i];
    for (; i < length; i++) out[i] += gain * slot->gains[i] * audio[i];
    slot->pans[channel] = gain;
}

static int is_muted(const smf_player *p) { return !p->parameters[SMF_GAIN].target && !p->parameters[SMF_GAIN].left; }

/* Only the voices that are heard are computed. The others wait where they were. */
static void mix(smf_player *p, const float *const *signals, size_t first, const size_t *due_at, size_t since_tick,
                size_t length, float out[2][SMF_CHUNK]) {
    smf_slot *slots[SMF_MOST_VOICES + 1];
    smf_source *sources[SMF_MOST_VOICES + 1];
    smf_playing playing = {p->parameters[SMF_DYNAMICS].target, p->parameters[SMF_VIBRATO].target};
    int count = 0, is_unheard = is_muted(p);
    for (smf_slot *slot = p->slots; slot <= p->slots + p->voices; slot++) {
        if (!smf_slot_sounds(slot)) continue;
        slot->source.is_distant = p->parameters[SMF_DISTANT].target > 0;
        for (size_t i = 0; smf_is_struck(p->model) && i < length; i++) slot->source.playing[i] = playing;
        sources[count] = &slot->source;
        slots[count++] = slot;
    }
    int is_still = !signals && !pass_all(p, slots, count, 0), heard = is_unheard ? 0 : count;
    for (size_t i = 0; i < (is_still ? 1 : length); i++) {
        if (is_unheard && i) pass_all(p, slots, count, length - 1 - i), i = length - 1;
        steer(p, slots, count, signals, first + due_at[i], i);
    }
    for (int s = 0; is_still && s < heard; s++) hold_still(slots[s], p->model->control_count, length);
    for (int s = heard; s < count; s++) smf_source_pass(sources[s], since_tick, length);
    if (heard) smf_sources_render(sources, heard, since_tick, length);
    p->tail = heard ? p->outlet.taps : p->tail > length ? p->tail - length : 0;
    for (int channel = 0; channel < p->outlet.mixed_channels; channel++) {
        memset(out[channel], 0, length * sizeof(float));
        for (int s = 0; s < heard; s++) add_slot(p, slots[s], channel, length, out[channel]);
    }
    for (int s = 0; since_tick + length == SMF_TICK && s < count; s++)
        if (sources[s]->strikes ? smf_strikes_have_ended(sources[s]->strikes) : sources[s]->stage.clock.age.state == SMF_SILENT)
            slots[s]->envelope = (smf_ramp){0, 0, 0};
}

/* Samples until the gain or the first slot falls silent. A chunk ends there, so that where a slot waits does not depend on the
   caller's blocks. A model with no output stage waits at the chunk's end, as it always has. */
static size_t until_silent(const smf_player *p, size_t most) {
    const smf_ramp *gain = &p->parameters[SMF_GAIN];
    if (!gain->target && gain->left && gain->left < most) most = gain->left;
    for (const smf_slot *slot = p->slots; (p->model->clock.kind || is_muted(p)) && slot <= p->slots + p->voices; slot++)
        if (!slot->envelope.target && slot->envelope.left && slot->envelope.left < most) most = slot->envelope.left;
    return most;
}

/* Rounding alone would flatten a loud chord's peaks, so one that passes full scale also turns the sound down. */
static void limit(smf_player *p, float *audio, size_t count) {
    int channels = p->outlet.channels;
    float kept = 1 - 1 / (RECOVERY_SECONDS * p->outlet.to_rate);
    for (float *frame = audio; frame < audio + count * channels; frame += channels) {
        float peak = fmaxf(fabsf(frame[0]), fabsf(frame[channels - 1]));
        p->excess = fmaxf(smf_clamp(peak - 1, 0, 1e4f), p->excess > 1e-4f ? kept * p->excess : 0);
        for (int c = 0; c < channels; c++) frame[c] = smf_round_off(frame[c] / (1 + p->excess), KNEE, 1);
    }
}

/* Leaves the player just as if it had computed the silence. */
static void rest(smf_player *p, size_t count, float *audio) { pass_all(p, NULL, 0, smf_outlet_skip(&p->outlet, audio, count)); }

void smf_mixer_render(smf_player *p, const float *const *signals, size_t count, float *audio) {
    size_t channels = (size_t)p->outlet.channels;
    for (size_t done = 0, outputs; (outputs = count - done) > 0; done += outputs) {
        if (smf_player_has_ended(p)) {
            rest(p, outputs, audio + done * channels);
            return;
        }
        size_t due_at[SMF_CHUNK], inputs = smf_outlet_plan(&p->outlet, &outputs, due_at);
        float mixed[2][SMF_CHUNK], part[2][SMF_CHUNK];
        int is_silent = is_muted(p) && !p->tail && !p->excess;
        for (size_t at = 0, length; at < inputs; at += length) {
            size_t since_tick = (p->outlet.since_tick + at) % SMF_TICK;
            length = until_silent(p, smf_source_span(p->model, since_tick, inputs - at));
            mix(p, signals, done, due_at + at, since_tick, length, part);
            for (int c = 0; c < p->outlet.mixed_channels; c++) memcpy(mixed[c] + at, part[c], length * sizeof(float));
        }
        if (is_silent) {
            smf_outlet_skip(&p->outlet, audio + done * channels, outputs);
            continue;
        }
        smf_outlet_pull(&p->outlet, mixed, inputs, audio + done * channels, outputs);
        if (smf_player_get(p, SMF_LIMITER) >= 0.5f) limit(p, audio + done * channels, outputs);
        else p->excess = 0;
    }
}
