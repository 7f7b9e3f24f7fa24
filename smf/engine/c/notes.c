#include "notes.h"

#include <string.h>

#define SETTLING_SECONDS 0.15f /* movement grows over this, since an attack has its own shape */
#define GHOST_TICKS 10
#define UNHEARD_DB 80.0f     /* under a note's peak. What is fainter costs next to nothing */
#define RINGING_SECONDS 1.5f /* over which the decay of an earlier strike is taken */
#define TOP_FADE_HZ 1500.0f  /* under the highest partial, so that none pops in during a glide */
#define FADE_KNEE_HZ 2500.0f /* partials above it are damped up to twice as fast */
#define SLOPE 0.008f /* of an amplitude, for each cent of added vibrato, as a violin's harmonics have */

static float gain_of(float decibels) { return expf(SMF_NEPERS_PER_DB * smf_clamp(decibels, -300, 60)); }

/* With no branch, which would keep a loop from being set in vectors. */
static inline float positive(float value) { return 0.5f * (value + fabsf(value)); }

void smf_note_strike(smf_note *n, smf_clock *clock, float velocity, int is_heard) {
    if (!is_heard || clock->age.state == SMF_SILENT) memset(n, 0, sizeof *n);
    n->is_struck = 1;
    clock->started = 0;
    smf_age_strike(clock, velocity);
}

float smf_note_loudness(const smf_note *n, const smf_clock *clock, const smf_model *m, const float *position) {
    static const float AHEAD[] = {0.06f, 0.12f, 2};
    float most = 10 * log10f(n->ringing_power + 1e-20f);
    smf_blend blend;
    smf_blend_at(m, position, clock->age.velocity, &blend);
    for (int i = 0; i < 3; i++) most = fmaxf(most, smf_blend_level(m, &blend, SMF_PER_TICK((float)clock->age.ticks) + AHEAD[i]));
    return most - clock->age.faded;
}

/* A string that is struck again rings on, wherever it is louder than the new strike. Anything else fades out. */
static void cut(smf_note *n, const smf_model *m, float pitch, float age) {
    int rings = fabsf(pitch - n->pitch) < 0.01f && n->shape.traits[SMF_DRIVEN] < 0.5f && n->shape.traits[SMF_DECAY] > 0 && n->row != SMF_STEADY_ROW;
    n->ringing_power = 0;
    if (rings) {
        smf_row later;
        float share, fall = smf_blend_level(m, &n->blend, age + RINGING_SECONDS) - smf_blend_level(m, &n->blend, age);
        smf_blend_row(m, &n->blend, smf_bracket(m->clock.ages, SMF_NOTE_AGES, age + RINGING_SECONDS, 0, &share), &later);
        for (int i = 0; i < SMF_PARTIALS; i++) {
            float nepers = SMF_NEPERS_PER_DB * fall + 2 * logf((later.roots[i] + 1e-3f) / (n->rows->roots[i] + 1e-3f));
            n->ringing_kept[i] = expf(SMF_PER_TICK(fminf(nepers / RINGING_SECONDS, -0.2f)));
            n->ringing_power += (n->ringing[i] = n->amplitudes[i]) * n->amplitudes[i] / 2;
        }
    } else {
        if (n->ghost_ticks < GHOST_TICKS / 2) n->ghost = n->partials, n->ghost_ticks = GHOST_TICKS;
        memset(n->partials.amplitudes, 0, sizeof n->partials.amplitudes);
    }
}

/* Blends again only what has changed. Returns how far the age is from the first row to the second. */
static float look_up(smf_note *n, const smf_clock *clock, const smf_model *m, float age) {
    float later = 0;
    size_t row = age < 0 ? SMF_STEADY_ROW : smf_bracket(m->clock.ages, SMF_NOTE_AGES, age, 0, &later);
    int has_moved = clock->has_moved || n->velocity != clock->age.velocity;
    if (has_moved) {
        smf_blend_at(m, clock->position, n->velocity = clock->age.velocity, &n->blend);
        smf_blend_shape(&n->blend, &n->shape);
        m->kernels->powers(SMF_PARTIALS, n->shape.ratios, n->shape.ratios);
    }
    for (size_t next = 0; (has_moved || row != n->row) && next < 2; next++)
        smf_blend_row(m, &n->blend, row + (next && row + 1 < SMF_NOTE_AGES), &n->rows[next]);
    n->row = row;
    return later;
}

/* Gives each partial's gain, and returns the pitch's in cents. */
static float move(smf_note *n, smf_clock *clock, const smf_model *m, float age, float *gains) {
    const smf_shape *s = &n->shape;
    float depth = age < 0 ? 0 : clock->life * fminf(1, age / SETTLING_SECONDS), driven = s->traits[SMF_DRIVEN];
    float sway = sinf((float)(2 * SMF_PI) * clock->age.vibrato_phase), cents = smf_age_vibrato(clock, s->traits, depth, sway, 0.14f);
    float depths[SMF_PARTIALS] = {0}; /* a stray is part of the noise, whatever the life */
    memset(gains, 0, SMF_PARTIALS * sizeof *gains);
    if (age >= 0 && driven && m->tables[SMF_MOVES].width) {
        cents += depth * s->traits[SMF_WANDER_CENTS] * smf_moves_tick(&n->moves, &m->tables[SMF_MOVES], n->blend.place, &clock->random, gains);
        for (int i = 0; i < SMF_PARTIALS; i++) gains[i] *= (depths[i] = i < SMF_STRAYS ? 1 : depth) * s->depths[i];
    }
    n->sway_phase += driven * clock->age.vibrato_step;
    n->sway_phase -= floorf(n->sway_phase);
    if (age >= 0 && s->sways_at_all) {
        /* A beat is the string's own, whatever its life, and its levels by age allow for it. */
        float phases[SMF_PARTIALS], sways[SMF_PARTIALS], size = 1 + driven * (depth - 1);
        for (int i = 0; i < SMF_PARTIALS; i++) {
            float phase = n->beat_phases[i] + s->beats[i];
            phases[i] = (n->beat_phases[i] = phase - (float)(int)phase) + n->sway_phase;
        }
        m->kernels->series(SMF_SWAYS / 2, phases, s->sways[0], sways);
        for (int i = 0; i < SMF_PARTIALS; i++) gains[i] += size * sways[i];
    }
    /* A vibrato that was not recorded sweeps the harmonics over resonances too. Which way each goes is left to chance. */
    float swept = driven * SLOPE * fminf(clock->age.added_cents, 50) * sway;
    for (uint32_t i = 1; swept && i < SMF_NOTE_HARMONICS; i++) gains[SMF_STRAYS + i] += swept * ((float)(i * i * 40503 % 17) / 5 - 1.6f);
    for (int i = 0; i < SMF_PARTIALS; i++) gains[i] = fabsf(1 + gains[i]);
    for (int i = 0; driven && i < SMF_PARTIALS; i++) { /* it keeps its mean power */
        float excess = depths[i] * depths[i] * driven * (s->depths[i] * s->depths[i] + s->swayed[i]);
        gains[i] *= (4 + excess) / (4 + 3 * excess); /* about the root of 1 / (1 + excess) */
    }
    return cents;
}

/* Sets the partials' steps and amplitudes. The last three are in dB. */
static void set_partials(smf_note *n, const smf_model *m, float pitch, float cents, float later, const float *moves, float gain,
                         float tilt, float faded) {
    float frequencies[SMF_PARTIALS], fades[SMF_PARTIALS];
    float size = 1.4142136f * gain_of(n->rows[0].level + later * (n->rows[1].level - n->rows[0].level) + gain);
    float hertz = 440 * exp2f((pitch + cents / 100 - 69) / 12);
    float stray_hz = hertz * exp2f(-n->shape.traits[SMF_DRIVEN] * cents / 1200); /* a body's resonances have no vibrato */
    float least = gain_of(n->shape.peak_db + n->blend.beyond - UNHEARD_DB), *amplitudes = n->amplitudes;
    for (int i = 0; i < SMF_STRAYS; i++) frequencies[i] = stray_hz * n->shape.ratios[i];
    for (int i = SMF_STRAYS; i < SMF_PARTIALS; i++) frequencies[i] = hertz * n->shape.ratios[i];
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float frequency = frequencies[i], high = frequency / (frequency + FADE_KNEE_HZ);
        float root = n->rows[0].roots[i] + later * (n->rows[1].roots[i] - n->rows[0].roots[i]);
        float room = positive(1 - positive(frequency - (SMF_HIGHEST_PARTIAL_HZ - TOP_FADE_HZ)) * (1 / TOP_FADE_HZ));
        n->partials.steps[i] = (frequency - positive(frequency - SMF_HIGHEST_PARTIAL_HZ)) * (1.0f / SMF_FULL_RATE);
        amplitudes[i] = size * root * root * moves[i] * room * (1 + SMF_NEPERS_PER_DB * tilt * (2 * high - 0.5f));
        fades[i] = -SMF_NEPERS_PER_DB * faded * (1 + high);
    }
    if (n->ringing_power > 0) {
        n->ringing_power = 0;
        for (int i = 0; i < SMF_PARTIALS; i++) {
            float ringing = n->ringing[i] = n->ringing[i] > least ? n->ringing[i] * n->ringing_kept[i] : 0;
            amplitudes[i] = ringing > amplitudes[i] ? ringing : amplitudes[i];
            n->ringing_power += ringing * ringing / 2;
        }
    }
    if (faded) m->kernels->powers(SMF_PARTIALS, fades, fades);
    for (int i = 0; faded && i < SMF_PARTIALS; i++) amplitudes[i] *= fades[i];
    for (int i = 0; i < SMF_PARTIALS; i++) amplitudes[i] = positive(amplitudes[i] - least * least / (amplitudes[i] + 1e-3f * least));
}

static void play_partials(smf_note *n, const smf_model *m, int signals) {
    float wanted[2][2][SMF_PARTIALS];
    for (int i = 0; i < SMF_PARTIALS; i++) wanted[0][0][i] = n->amplitudes[i], wanted[0][1][i] = 0;
    for (int i = 0; signals > 1 && i < SMF_PARTIALS; i++) {
        wanted[0][0][i] *= n->shape.gains[0][i];
        for (int part = 0; part < 2; part++) wanted[1][part][i] = n->amplitudes[i] * n->shape.gains[1 + part][i];
    }
    smf_sinusoids_tick(&n->partials, m->kernels, signals, wanted);
    for (int c = 0; c < signals; c++)
        for (int i = 0; i < SMF_TICK; i++) n->audio[c][i] += n->partials.audio[c][i];
    if (!n->ghost_ticks) return;
    float left = (float)--n->ghost_ticks, kept = left * left / ((left + 1) * (left + 1));
    for (int c = 0; c < signals; c++)
        for (int part = 0; part < 2; part++)
            for (int i = 0; i < SMF_PARTIALS; i++) wanted[c][part][i] = kept * n->ghost.amplitudes[c][part][i];
    smf_sinusoids_tick(&n->ghost, m->kernels, signals, wanted);
    for (int c = 0; c < signals; c++)
        for (int i = 0; i < SMF_TICK; i++) n->audio[c][i] += n->ghost.audio[c][i];
}

static void filter_noise(smf_note *n, const smf_model *m, smf_bank *bank, float *audio) {
    for (int i = 0; i < SMF_TICK; i += 4) { /* four samples from each draw */
        uint64_t bits = smf_random(&n->noise);
        for (int j = 0; j < 4; j++) audio[i + j] = (float)((int)(bits >> 16 * j & 0xFFFF) - 0x8000) * (3.4641016f / 0x10000);
    }
    m->kernels->filter(&bank->chain, SMF_TICK, audio);
}

/* With no `levels` it fades out over this tick, and its equalisers are emptied. Those of a faded note are steeply tilted, and
   what they hold would burst out if they leapt back. */
static void play_noise(smf_note *n, const smf_model *m, const float *levels, int signals) {
    const float *traits = n->shape.traits;
    float parts[2][SMF_TICK], side = signals > 1 ? traits[SMF_NOISE_WIDTH] : 0, balance = signals > 1 ? traits[SMF_NOISE_BALANCE] : 0;
    if (!levels && !n->banks->top_hz) return;
    for (int c = 0; c < signals; c++) {
        smf_bank *bank = &n->banks[c];
        if (levels && !bank->top_hz) { /* fills the chain, which would otherwise delay the attack */
            smf_bank_set(bank, &m->bank, levels, traits[SMF_TOP_HZ], 0);
            filter_noise(n, m, bank, parts[c]);
        }
        if (levels) smf_bank_set(bank, &m->bank, levels, traits[SMF_TOP_HZ], sqrtf(fmaxf(c ? side : 1 - side, 0)));
        else memset(bank->chain.mix_step, 0, sizeof bank->chain.mix_step);
        filter_noise(n, m, bank, parts[c]);
        for (int i = 0; !levels && i < SMF_TICK; i++) parts[c][i] *= 1 - (float)i / SMF_TICK;
    }
    float left = sqrtf(fmaxf(1 - balance, 0)), right = sqrtf(fmaxf(1 + balance, 0));
    for (int i = 0; i < SMF_TICK; i++) n->audio[0][i] += signals > 1 ? left * (parts[0][i] + parts[1][i]) : parts[0][i];
    for (int i = 0; signals > 1 && i < SMF_TICK; i++) n->audio[1][i] += right * (parts[0][i] - parts[1][i]);
    if (!levels) memset(n->banks, 0, sizeof n->banks);
}

static void begin(smf_note *n, smf_clock *clock) {
    if (!n->ringing_power) smf_blend_phases(&n->blend, n->partials.phases);
    memset(n->beat_phases, 0, sizeof n->beat_phases);
    n->sway_phase = n->shape.traits[SMF_DRIVEN] * (clock->age.vibrato_phase - 0.25f);
    n->moves.takes[0] = NULL;
    n->noise = smf_random(&clock->random);
}

void smf_note_tick(smf_note *n, smf_clock *clock, const smf_model *m, float pitch, smf_playing playing, int channels) {
    smf_age *life = &clock->age;
    int signals = m->clock.is_wide ? channels : channels > 0, is_new = n->is_struck || !clock->started;
    memset(n->audio, 0, sizeof n->audio);
    if (n->is_struck && n->blend.count) cut(n, m, pitch, n->age);
    if (n->is_struck) play_noise(n, m, NULL, signals);
    float age = smf_age_advance(clock, playing), later = look_up(n, clock, m, age), moves[SMF_PARTIALS], levels[SMF_BANDS];
    if (is_new) begin(n, clock);
    n->is_struck = 0;
    n->pitch = pitch, n->age = age;

    const float *traits = n->shape.traits;
    float decayed = traits[SMF_DECAY] * fmaxf(0, age - m->clock.ages[SMF_NOTE_AGES - 1]);
    int is_over = life->state == SMF_SILENT || smf_age_damp(life, traits, age, decayed);
    float cents = move(n, clock, m, age, moves) + clock->life * (n->rows[0].scoop + later * (n->rows[1].scoop - n->rows[0].scoop));
    float gain = (age < 0 ? 0 : n->blend.beyond) + life->gain_db + life->accent - decayed;
    if (is_over) memset(n->amplitudes, 0, sizeof n->amplitudes);
    else set_partials(n, m, pitch, cents, later, moves, gain, life->tilt, life->faded);

    /* The bow or breath goes on through a slur. */
    float noise_gain = is_over ? SMF_LOWEST_DB : gain + life->dipped - life->faded;
    for (int b = 0; b < SMF_BANDS; b++) levels[b] = n->rows[0].noise[b] + later * (n->rows[1].noise[b] - n->rows[0].noise[b]) + noise_gain;
    int releases = m->clock.has_release && life->state == SMF_RELEASED &&
                   smf_blend_release(&n->blend, SMF_PER_TICK((float)life->released_ticks), n->blend.beyond, levels);
    if (is_over && !releases) life->state = SMF_SILENT;
    if (!channels) { /* it comes back from silence */
        memset(n->partials.amplitudes, 0, sizeof n->partials.amplitudes);
        if (n->banks->top_hz) memset(n->banks, 0, sizeof n->banks);
        n->ghost_ticks = 0;
        return;
    }
    /* It comes in 3 dB above where it goes out, so that it does not flutter. */
    float least = n->shape.peak_db + n->blend.beyond - UNHEARD_DB - (n->banks->top_hz ? 8 : 5);
    int is_heard = 0;
    for (int b = 0; b < SMF_BANDS; b++) is_heard |= levels[b] + m->clock.band_shares[b] > least;
    play_noise(n, m, is_heard ? levels : NULL, signals);
    play_partials(n, m, signals);
    if (channels == signals) return;
    float left = sqrtf(fmaxf(1 - traits[SMF_NOISE_BALANCE], 0)), right = sqrtf(fmaxf(1 + traits[SMF_NOISE_BALANCE], 0));
    for (int i = 0; i < SMF_TICK; i++) n->audio[1][i] = right * n->audio[0][i], n->audio[0][i] *= left;
}
