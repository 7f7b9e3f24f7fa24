#include "strikes.h"

#include <string.h>

#define NEAR_VELOCITY 6.0f  /* a take that is so much further from a strike's velocity is e times less likely */
#define LEAST_BLEND 0.1f    /* of the second take. No strike is one take alone, and an even mix would blur both */
#define MOST_BLEND 0.3f
#define MOST_PULL_DB 12.0f  /* so that its silences and its own events do not hollow out the first */
#define CHANCE_LENGTH 0.015f
#define CHANCE_DB 0.5f      /* the deviation of a strike's level, and of its tilt */
#define CHANCE_TUNING 0.003f
#define CHOKE 0.8f          /* which is 60 dB in 30 ms */
#define ENDING 0.03f        /* of its length, over which it fades out */
#define RISE 0.5f           /* of its onset, which a mode takes to open */
#define UNHEARD 1e-6f
#define USUAL_VELOCITY 100
#define UNEVEN_TIME 0.025f  /* deviations of a step, at a life of 1; and the difference between the feet */
#define UNEVEN_FORCE 0.06f

void smf_strikes_start(smf_strikes *all, uint64_t seed) {
    memset(all, 0, offsetof(smf_strikes, rows));
    for (int i = 0; i < SMF_STRIKE_SLOTS; i++) all->strikes[i].is_ringing = 0;
    all->random = seed;
    all->foot = all->stride = all->reach = 1;
}

void smf_strikes_trigger(smf_strikes *all, int key, float velocity) {
    if (all->waiting < SMF_MAX_STRIKES) all->triggers[all->waiting++] = (smf_trigger){key, smf_clamp(velocity, 1, 127)};
}

void smf_strikes_walk(smf_strikes *all, int is_walking) { all->is_walking = is_walking; }

int smf_strikes_have_ended(const smf_strikes *all) {
    for (int i = 0; i < SMF_STRIKE_SLOTS; i++)
        if (all->strikes[i].is_ringing) return 0;
    return !all->is_walking && !all->waiting;
}

/* Strikes end only here, so that how far a carrier has got does not depend on the caller's blocks. */
void smf_strikes_tick(smf_strikes *all, float rate, float tempo, float life) {
    for (smf_strike *s = all->strikes; s < all->strikes + SMF_STRIKE_SLOTS; s++)
        s->is_ringing = s->is_ringing && s->age < s->lead + s->end * s->seconds * SMF_FULL_RATE + SMF_TICK && s->gain > UNHEARD;
    for (int i = 0; i < SMF_CARRIED_STRIKES; i++)
        if (all->carried[i] && !all->carried[i]->is_ringing) all->carried[i] = NULL;
    if (tempo > 0) rate = tempo, all->reach = 1;
    if (!all->is_walking) all->stride = all->reach = 1;
    if (!all->is_walking || rate <= 0) return;
    if (all->stride >= all->reach) {
        all->stride = fmaxf(0, all->stride - all->reach);
        all->foot = -all->foot;
        all->reach = 1 + life * UNEVEN_TIME * (smf_normal(&all->random) + all->foot / 2);
        smf_strikes_trigger(all, -1, USUAL_VELOCITY * (1 + life * UNEVEN_FORCE * (smf_normal(&all->random) + all->foot / 2)));
    }
    all->stride += rate / SMF_TICK_RATE;
}

/* Two of a sound's takes at random, of which those near this velocity are the likeliest. */
static void choose_takes(const smf_model *m, const smf_sound *sound, float velocity, uint64_t *random, const smf_take *two[2]) {
    float best[2] = {INFINITY, INFINITY};
    const smf_take *first = two[0] = two[1] = smf_takes_of(m, sound);
    for (const smf_take *take = first; take < first + (size_t)sound->takes; take++) {
        float apart = fabsf(take->velocity - velocity) / NEAR_VELOCITY + logf(1e-9f - logf(smf_uniform(random) + 1e-9f));
        if (apart < best[0]) best[1] = best[0], two[1] = two[0], best[0] = apart, two[0] = take;
        else if (apart < best[1]) best[1] = apart, two[1] = take;
    }
}

static float loudness_of(const smf_sound *sound, float velocity) {
    float share;
    const float *known = sound->loudnesses + smf_node_before(logf(velocity) / logf(127), SMF_LOUDNESSES, &share);
    return known[0] + share * (known[1] - known[0]);
}

/* Two takes may strike a mode in opposite phases, so its size is mixed apart from its phase. */
static void mix_modes(smf_strike *s, int channels) {
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float sums[2][2] = {{0}}, sizes[2] = {0};
        for (int t = 0; t < s->take_count; t++)
            for (int c = 0; c < 2; c++) {
                float real = s->weights[t] * s->takes[t]->amplitudes[c][0][i], imaginary = s->weights[t] * s->takes[t]->amplitudes[c][1][i];
                sums[c][0] += real, sums[c][1] += imaginary, sizes[c] += sqrtf(real * real + imaginary * imaginary);
            }
        if (channels == 1) sizes[0] = sqrtf(sizes[0] * sizes[0] + sizes[1] * sizes[1]);
        for (int c = 0; c < 2; c++) {
            float scale = s->modes.steps[i] * SMF_FULL_RATE < SMF_HIGHEST_PARTIAL_HZ ? sizes[c] : 0;
            scale /= sqrtf(sums[c][0] * sums[c][0] + sums[c][1] * sums[c][1]) + 1e-12f;
            for (int part = 0; part < 2; part++) s->amplitudes[c][part][i] = scale * sums[c][part];
        }
    }
}

static void shape_strike(smf_strike *s, const smf_model *m, const smf_mix *mix, float velocity, int channels, uint64_t *random) {
    float level = CHANCE_DB * smf_normal(random), tilt = CHANCE_DB * smf_normal(random), tuning = CHANCE_TUNING * smf_normal(random);
    float widths[SMF_BANDS] = {0}, balance = 0, most = 0, lead = 0;
    *s = (smf_strike){.is_ringing = 1, .noise = smf_random(random), .fade = 1};
    s->seconds = 1 + CHANCE_LENGTH * smf_normal(random);
    for (int n = 0; n < mix->count; n++) {
        const smf_sound *sound = mix->sounds[n];
        float weight = mix->weights[n], blend = LEAST_BLEND + (MOST_BLEND - LEAST_BLEND) * smf_uniform(random);
        choose_takes(m, sound, velocity, random, s->takes + s->take_count);
        s->weights[s->take_count++] = weight * (1 - blend);
        s->weights[s->take_count++] = weight * blend;
        lead -= weight * s->takes[s->take_count - 2]->times[0] * sound->seconds;
        s->end += weight * smf_clamp(s->takes[s->take_count - 2]->times[SMF_ROWS - 1], 0.01f, 1);
        if (weight > most) most = weight, s->sound = sound;
        level += weight * loudness_of(sound, velocity);
        balance += weight * sound->balance;
        s->seconds *= powf(smf_clamp(sound->seconds, 0.01f, 60), weight);
        s->top_hz += weight * sound->top_hz;
        for (int b = 0; b < SMF_BANDS; b++) widths[b] += weight * smf_clamp(sound->widths[b], 0, 0.9f);
        for (int i = 0; i < SMF_PARTIALS; i++) {
            s->modes.steps[i] += weight * sound->log_hertz[i];
            s->decays[i] += weight * sound->log_decays[i];
            s->onsets[i] += weight * sound->onsets[i];
        }
    }
    for (int i = 0; i < SMF_PARTIALS; i++) {
        s->modes.steps[i] = fminf(expf(s->modes.steps[i] + tuning) / SMF_FULL_RATE, 0.5f);
        s->decays[i] = fminf(expf(s->decays[i]), 1e4f);
    }
    s->lead = SMF_TICK * (uint32_t)smf_clamp(lead * SMF_TICK_RATE + 0.5f, 0, 60 * SMF_TICK_RATE);
    mix_modes(s, channels);
    s->gain = expf(SMF_NEPERS_PER_DB * fminf(level, 40));
    for (int c = 0; c < 2; c++) s->pan[c] = channels > 1 ? sqrtf(1 + (c ? 1 : -1) * smf_clamp(balance, -1, 1)) : 1;
    for (int b = 0; b < SMF_BANDS; b++)
        for (int c = 0; c < channels; c++)
            s->shares[c][b] = tilt * (2.0f * b / SMF_BANDS - 1) + (channels > 1 ? 10 * log10f(c ? widths[b] + 1e-4f : 1 - widths[b]) : 0);
}

/* A free one, if there is any. Past the limit, the one that is furthest through its length fades. */
static smf_strike *make_room(smf_strikes *all) {
    smf_strike *spare = NULL, *oldest = NULL, *faintest = all->strikes;
    int count = 0;
    for (smf_strike *s = all->strikes; s < all->strikes + SMF_STRIKE_SLOTS; s++) {
        if (!s->is_ringing) spare = spare ? spare : s;
        else if (s->fade < 1) faintest = faintest->fade < 1 && faintest->gain < s->gain ? faintest : s;
        else if (!count++ || s->age * oldest->seconds > oldest->age * s->seconds) oldest = s;
    }
    if (count >= SMF_MAX_STRIKES) oldest->fade = CHOKE;
    return spare ? spare : faintest;
}

/* The network takes the sound's own place among the controls, or else theirs. */
static void carry(smf_strikes *all, smf_strike *s, const smf_model *m, const float *position, smf_carrier *const *carriers) {
    for (int i = 0; i < SMF_CARRIED_STRIKES; i++)
        if (all->carried[i] == s) all->carried[i] = NULL;
    if (!carriers) return;
    all->carried[all->turn] = s;
    smf_carrier_leap(carriers[all->turn]);
    for (size_t i = 0; i < SMF_TICK * m->control_count; i++)
        all->rows[all->turn][i] = smf_model_value(m, (int)(i % m->control_count), position[i % m->control_count]);
    all->turn = (all->turn + 1) % SMF_CARRIED_STRIKES;
}

void smf_strikes_begin(smf_strikes *all, const smf_model *m, const float *controls, int channels, smf_carrier *const *carriers) {
    for (const smf_trigger *trigger = all->triggers; trigger < all->triggers + all->waiting; trigger++) {
        int played = trigger->key < 0 ? SMF_KEY_MIXED : m->patterns.keys[trigger->key & 127];
        if (played == SMF_KEY_SILENT) continue;
        const smf_sound *own = played == SMF_KEY_MIXED ? NULL : m->patterns.sounds + played;
        float position[SMF_MAX_CONTROLS], whitening[SMF_STRIKE_HEAD];
        for (uint32_t c = 0; c < m->control_count; c++)
            position[c] = own ? smf_clamp(own->position[c % SMF_MAX_AXES], 0, 1) : smf_position(m, c, controls[c]);
        smf_mix mix;
        smf_mix_at(m, position, &mix, whitening);
        if (own) mix = (smf_mix){1, {own}, {1}};
        smf_strike *s = make_room(all);
        shape_strike(s, m, &mix, trigger->velocity, channels, &all->random);
        memcpy(s->whitening, whitening, sizeof whitening);
        s->choke = own ? (int)own->choke : 0;
        for (smf_strike *other = all->strikes; s->choke && other < all->strikes + SMF_STRIKE_SLOTS; other++)
            if (other->is_ringing && other->choke == s->choke && other->sound != own) other->fade = CHOKE;
        carry(all, s, m, position, carriers);
    }
    all->waiting = 0;
}

static void ring_modes(smf_strike *s, const smf_model *m, float age, float gain, int channels) {
    float envelopes[SMF_PARTIALS], amplitudes[2][2][SMF_PARTIALS];
    for (int i = 0; i < SMF_PARTIALS; i++) envelopes[i] = smf_clamp((s->onsets[i] - age) * s->decays[i], -30, 0);
    m->kernels->powers(SMF_PARTIALS, envelopes, envelopes);
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float rise = RISE * s->onsets[i] > 1 / SMF_TICK_RATE ? RISE * s->onsets[i] : 1 / SMF_TICK_RATE;
        float open = smf_clamp((age - s->onsets[i]) / rise, 0, 1);
        envelopes[i] = envelopes[i] > 100 * UNHEARD ? gain * envelopes[i] * open * open * (3 - 2 * open) : 0;
    }
    for (int c = 0; c < channels; c++)
        for (int part = 0; part < 2; part++)
            for (int i = 0; i < SMF_PARTIALS; i++) amplitudes[c][part][i] = envelopes[i] * s->amplitudes[c][part][i];
    smf_sinusoids_tick(&s->modes, m->kernels, channels, amplitudes);
}

/* A strike counts its ticks from its own start, so its attack is the same wherever it falls. */
static void tick(smf_strike *s, const smf_model *m, int channels, int is_carried) {
    float age = ((float)s->age + SMF_TICK - s->lead) / SMF_FULL_RATE, shape[SMF_BANDS] = {0}, levels[SMF_BANDS], lead[SMF_TICK];
    s->gain = s->gain > UNHEARD ? s->gain * s->fade : 0;
    float gain = s->gain > UNHEARD ? s->gain * smf_clamp((1 - age / (s->end * s->seconds)) / ENDING, 0, 1) : 0;
    for (int t = 0; t < s->take_count; t += 2) {
        float two[2][SMF_BANDS] = {{0}};
        for (int i = 0; i < 2; i++) smf_take_add(m, s->takes[t + i], age / s->seconds, 1, 1, two[i]);
        for (int b = 0; b < SMF_BANDS; b++)
            shape[b] += s->weights[t] * two[0][b] + s->weights[t + 1] * smf_clamp(two[1][b], two[0][b] - MOST_PULL_DB, two[0][b] + MOST_PULL_DB);
    }
    for (int c = 0; c < channels; c++) {
        for (int b = 0; b < SMF_BANDS; b++) levels[b] = shape[b] + s->shares[c][b] + (is_carried && !c ? s->whitening[b] : 0);
        if (!s->age) { /* fills the chain, which would otherwise delay the attack */
            smf_bank_set(&s->banks[c], &m->bank, levels, s->top_hz, 0);
            for (int i = 0; i < SMF_TICK; i++) lead[i] = smf_white(&s->noise);
            m->kernels->filter(&s->banks[c].chain, SMF_TICK, lead);
        }
        smf_bank_set(&s->banks[c], &m->bank, levels, s->top_hz, gain);
    }
    if (s->age >= s->lead) ring_modes(s, m, age, gain, channels);
}

static void play(smf_strike *s, const smf_model *m, int channels, const float *carrier, size_t count, float audio[2][SMF_CHUNK]) {
    for (size_t done = 0, span; done < count; done += span, s->age += (uint32_t)span) {
        size_t at = s->age % SMF_TICK;
        float parts[2][SMF_TICK];
        span = count - done < SMF_TICK - at ? count - done : SMF_TICK - at;
        if (!at) tick(s, m, channels, carrier != NULL);
        for (size_t i = 0; i < span; i++)
            for (int c = carrier != NULL; c < channels; c++) parts[c][i] = smf_white(&s->noise);
        for (size_t i = 0; carrier && i < span; i++) parts[0][i] = s->whitening[SMF_BANDS] * carrier[done + i];
        for (int c = 0; c < channels; c++) {
            m->kernels->filter(&s->banks[c].chain, span, parts[c]);
            for (size_t i = 0; i < span; i++) parts[c][i] += s->modes.audio[c][at + i];
        }
        for (size_t i = 0; i < span; i++) audio[0][done + i] += s->pan[0] * (parts[0][i] + (channels > 1 ? parts[1][i] : 0));
        for (size_t i = 0; channels > 1 && i < span; i++) audio[1][done + i] += s->pan[1] * (parts[0][i] - parts[1][i]);
    }
}

void smf_strikes_pass(smf_strikes *all, size_t count) {
    for (smf_strike *s = all->strikes; s < all->strikes + SMF_STRIKE_SLOTS; s++) {
        if (!s->is_ringing) continue;
        if (s->fade < 1) s->gain = 0;
        s->age += (uint32_t)count;
        if (!s->banks->top_hz) continue;
        memset(s->banks, 0, sizeof s->banks); /* or it would come back as loud as it was */
        memset(s->modes.amplitudes, 0, sizeof s->modes.amplitudes);
        memset(s->modes.audio, 0, sizeof s->modes.audio);
    }
}

void smf_strikes_render(smf_strikes *all, const smf_model *m, int channels, float carriers[][SMF_CHUNK], size_t count,
                        float audio[2][SMF_CHUNK]) {
    for (int c = 0; c < channels; c++) memset(audio[c], 0, count * sizeof(float));
    for (smf_strike *s = all->strikes; s < all->strikes + SMF_STRIKE_SLOTS; s++) {
        const float *carrier = NULL;
        for (int i = 0; i < SMF_CARRIED_STRIKES; i++) carrier = all->carried[i] == s ? carriers[i] : carrier;
        if (s->is_ringing) play(s, m, channels, carrier, count, audio);
    }
}
