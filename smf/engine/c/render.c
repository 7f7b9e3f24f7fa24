/* The mix of a player's voices. */
#include <math.h>
#include <string.h>

#include "mixer.h"

#define REOPEN_SECONDS 0.03f /* a shorter gap between two notes is heard as a flaw in one */
#define KNEE 0.8f
#define RECOVERY_SECONDS 0.1f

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
    if (signals && signals[controls]) gain *= smf_clamp(signals[controls][at], 0, SMF_MOST_GAIN);
    for (int s = 0; s < count; s++) {
        smf_slot *slot = slots[s];
        float *row = slot->source.rows + i * controls, note = advance(&slot->note), bend = advance(&slot->bend);
        for (uint32_t c = 0; c < controls; c++) row[c] = values[c];
        float share = advance(&slot->timbre_share), part = advance(&slot->timbre_part);
        if (!signals || !signals[controls - 1]) row[controls - 1] = (1 - share) * row[controls - 1] + part;
        if (!signals || !signals[0]) row[0] = (p->pitched && slot->key.id != SMF_NO_KEY ? note : values[0]) + bend;
        if (bend && row[0] != smf_clamp(row[0], p->model->controls->min, p->model->controls->max)) p->bent_too_far = 1;
        float loudness = advance(&slot->envelope) * advance(&slot->volume);
        slot->source.life[i] = life;
        slot->gains[i] = gain * loudness * loudness;
        if (slot->reopens_to && !slot->envelope.left) {
            smf_player_move(p, &slot->envelope, slot->reopens_to, fmaxf(smf_player_get(p, SMF_ATTACK), REOPEN_SECONDS));
            slot->reopens_to = 0;
        }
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
    p->tail = count ? p->outlet.resamplers->taps : p->tail > length ? p->tail - length : 0;
    for (int channel = 0; channel < p->outlet.mixed_channels; channel++) {
        memset(out[channel], 0, length * sizeof(float));
        for (int s = 0; s < count; s++)
            for (size_t i = 0; i < length; i++) out[channel][i] += slots[s]->gains[i] * sources[s]->audio[channel][i];
    }
    for (int s = 0; p->model->table.pitches && clock + length == SMF_TICK && s < count; s++)
        if (sources[s]->note.state == SMF_SILENT) slots[s]->envelope = (smf_ramp){0, 0, 0};
}

/* Samples until the first slot falls silent. A chunk ends there, so that where a slot waits does not depend on the
   caller's blocks. A model with no output stage waits at the chunk's end, as it always has. */
static size_t until_silent(const smf_player *p, size_t most) {
    for (const smf_slot *slot = p->slots; p->model->stride > 1 && slot <= p->slots + p->voices; slot++)
        if (!slot->envelope.target && slot->envelope.left && slot->envelope.left < most) most = slot->envelope.left;
    return most;
}

/* Rounding alone would flatten a loud chord's peaks, so one that passes full scale also turns the sound down. */
static void limit(smf_player *p, float *audio, size_t count) {
    int channels = p->outlet.channels;
    float kept = 1 - 1 / (RECOVERY_SECONDS * p->outlet.resamplers->to_rate);
    for (float *frame = audio; frame < audio + count * channels; frame += channels) {
        float peak = fmaxf(fabsf(frame[0]), fabsf(frame[channels - 1]));
        p->excess = fmaxf(smf_clamp(peak - 1, 0, 1e4f), p->excess > 1e-4f ? kept * p->excess : 0);
        for (int c = 0; c < channels; c++) frame[c] = smf_round_off(frame[c] / (1 + p->excess), KNEE, 1);
    }
}

/* Leaves the player just as if it had computed the silence. */
static void rest(smf_player *p, size_t count, float *audio) {
    uint64_t inputs = smf_outlet_skip(&p->outlet, audio, count);
    for (smf_ramp *ramp = p->parameters; ramp < p->parameters + SMF_ALL_PARAMETERS; ramp++)
        ramp->left = ramp->left > inputs ? ramp->left - (uint32_t)inputs : 0;
}

void smf_player_render(smf_player *p, const float *const *signals, size_t count, float *audio) {
    size_t channels = (size_t)p->outlet.channels;
    for (size_t done = 0, outputs; (outputs = count - done) > 0; done += outputs) {
        if (smf_mixer_is_silent(p)) {
            rest(p, outputs, audio + done * channels);
            return;
        }
        size_t due_at[SMF_CHUNK], inputs = smf_outlet_plan(&p->outlet, &outputs, due_at);
        float mixed[2][SMF_CHUNK], part[2][SMF_CHUNK];
        for (size_t at = 0, length; at < inputs; at += length) {
            size_t clock = (p->outlet.clock + at) % SMF_TICK;
            length = until_silent(p, smf_source_span(p->model, clock, inputs - at));
            mix(p, signals, done, due_at + at, clock, length, part);
            for (int c = 0; c < p->outlet.mixed_channels; c++) memcpy(mixed[c] + at, part[c], length * sizeof(float));
        }
        smf_outlet_pull(&p->outlet, mixed, inputs, audio + done * channels, outputs);
        if (smf_player_get(p, SMF_LIMITER) >= 0.5f) limit(p, audio + done * channels, outputs);
        else p->excess = 0;
    }
}
