/* A note's life: its levels and pitch, tick by tick. harmonics.c makes its samples. */
#include "note.h"

#include <string.h>

#define LEVEL_STEP_DB 0.625f
#define LOWEST_DB (-140.0f)
#define RIPPLE_STEP_DB (1.0f / 16)
#define SILENT_DB 75.0f
#define STEADY_VELOCITY 100
#define STRIKE_DB 0.6f        /* the most by which chance changes a strike's level, and its tilt */
#define SETTLING_SECONDS 0.3f /* vibrato and ripple grow over this, since an attack has its own shape */
#define ATTACK_SECONDS 0.06f  /* a struck note is about at its loudest by this, or in the bass by twice this */
#define RINGING_SECONDS 2.0f  /* by when its first, quick decay is over */
#define RESHAPE_DB 9.0f       /* the most by which a restrike moves one band against the loudest */
#define UNHEARD_DB 50.0f      /* under the loudest band */
#define COVERING_DB 12.0f     /* a strike that is so much louder than a note replaces it, whichever would last longer */
#define WEIGHED_HARMONICS 32
#define DEEP_CENTS 10.0f
#define SLOPES 0x9B26CD33u /* a bit for each band: whether it rises or falls with the pitch */
#define PER_TICK(hertz) ((hertz) / SMF_TICK_RATE)
#define RIPPLE_RATES PER_TICK(1.5f), PER_TICK(9)
#define WANDER_RATES PER_TICK(0.7f), PER_TICK(4)
#define DEPTH_RATES PER_TICK(0.3f), PER_TICK(1)

typedef struct {
    float levels[SMF_ROW], ripple[SMF_BANDS], traits[SMF_TRAITS];
    float beyond, decayed; /* dB that the levels lack: for a velocity beyond the layers, and an age past the last */
} shape;

void smf_note_restart(smf_note *n, const smf_model *m, uint64_t seed) {
    memset(n, 0, sizeof *n);
    smf_note_start_comb(n, &m->table);
    n->random = seed;
    n->noise = smf_random(&n->random);
    n->velocity = n->wanted_velocity = STEADY_VELOCITY;
    for (int b = 0; b < SMF_BANDS; b++) smf_swell_start(&n->ripples[b], RIPPLE_RATES, &n->random);
    smf_swell_start(&n->wander, WANDER_RATES, &n->random);
    smf_swell_start(&n->vibrato_depth, DEPTH_RATES, &n->random);
}

/* A note that has faded has a steeply tilted equaliser, whose stored sound would burst out if it leapt back. So the new
   note gets empty ones, while the old fade. A note that is still within that fade is too young to need this. */
void smf_note_strike(smf_note *n, float velocity, int is_heard) {
    is_heard = is_heard && n->state != SMF_SILENT;
    if (!is_heard || !n->ghost_left) {
        n->ghost_left = is_heard && n->started ? SMF_GHOST_SAMPLES : 0;
        for (int part = 0; part < 2; part++) {
            n->ghosts[part] = n->banks[part].chain;
            memset(n->ghosts[part].mix_step, 0, sizeof n->ghosts[part].mix_step);
        }
        memset(n->banks, 0, sizeof n->banks);
        n->started = 0;
    }
    n->state = SMF_SOUNDING;
    n->ticks = 0;
    n->faded = 0;
    n->restrike_count = 0;
    n->velocity = n->wanted_velocity = smf_clamp(velocity, 1, 127);
    n->tilt = STRIKE_DB * (2 * smf_uniform(&n->random) - 1);
    n->accent = STRIKE_DB * (2 * smf_uniform(&n->random) - 1);
    n->vibrato_phase = smf_uniform(&n->random);
}

void smf_note_slur(smf_note *n, float velocity) { n->wanted_velocity = smf_clamp(velocity, 1, 127); }

void smf_note_release(smf_note *n) {
    if (n->state == SMF_STEADY) n->ticks = UINT32_MAX; /* it has no age, so it fades from the levels that it has */
    if (n->state != SMF_SILENT) n->state = n->started || n->state == SMF_SOUNDING ? SMF_RELEASED : SMF_SILENT;
}

/* The entry before `value` in a rising list, and how far it is to the next, which is 0 past either end. */
static size_t bracket(const float *list, size_t count, float value, int logarithmic, float *share) {
    size_t at = 0;
    while (at + 1 < count && list[at + 1] <= value) at++;
    if (at + 1 == count || value <= list[at]) *share = 0;
    else *share = logarithmic ? logf(value / list[at]) / logf(list[at + 1] / list[at]) : (value - list[at]) / (list[at + 1] - list[at]);
    return at;
}

/* Blends the eight nodes around the note. An age below 0 stands for the steady tone. */
static shape look_up(const smf_note_table *t, const float *position, float velocity, float age) {
    shape s = {0};
    float shares[3] = {0, smf_map_at(&t->warp, position[0], position[1]), 0}, later = 0;
    size_t pitch = smf_cell(position[0], t->pitches, &shares[0]);
    size_t layer = bracket(t->velocities, t->layers, velocity, 1, &shares[2]);
    size_t row = age < 0 ? SMF_AGES : bracket(t->ages, SMF_AGES, age, 0, &later);
    for (int i = 0; i < SMF_ROW; i++) s.levels[i] = LOWEST_DB;
    for (size_t corner = 0; corner < 8; corner++) {
        float weight = 1;
        for (int axis = 0; axis < 3; axis++) weight *= corner >> axis & 1 ? shares[axis] : 1 - shares[axis];
        if (weight <= 0) continue;
        size_t node = ((pitch + (corner & 1)) * 2 + (corner >> 1 & 1)) * t->layers + layer + (corner >> 2);
        const uint8_t *bytes = t->shapes + node * SMF_SHAPE_BYTES, *now = bytes + row * SMF_ROW, *next = later ? now + SMF_ROW : now;
        for (int i = 0; i < SMF_ROW; i++) s.levels[i] += weight * LEVEL_STEP_DB * (now[i] + later * (next[i] - now[i]));
        for (int b = 0; b < SMF_BANDS; b++) s.ripple[b] += weight * RIPPLE_STEP_DB * bytes[(SMF_AGES + 1) * SMF_ROW + b];
        for (int i = 0; i < SMF_TRAITS; i++) s.traits[i] += weight * t->traits[node * SMF_TRAITS + i];
    }
    /* Beyond the recorded layers, only the level changes, by General MIDI's law. */
    s.beyond = 40 * log10f(velocity / smf_clamp(velocity, t->velocities[0], t->velocities[t->layers - 1]));
    s.decayed = s.traits[SMF_DECAY] * fmaxf(0, age - t->ages[SMF_AGES - 1]);
    return s;
}

static float loudest(const float *levels) {
    float most = levels[0];
    for (int b = 1; b < SMF_BANDS; b++) most = fmaxf(most, levels[b]);
    return most;
}

/* Raises an equaliser's levels towards others that are `apart` dB louder than they say. It can follow any change of
   them all, but would burst out if its tilt leapt, so each band keeps near the rise of the loudest. */
static void raise_levels(float *levels, const float *others, float apart) {
    float top = loudest(levels), rise = fmaxf(0, loudest(others) + apart - top);
    for (int b = 0; b < SMF_BANDS; b++)
        levels[b] += smf_clamp(others[b] + apart - fmaxf(levels[b], top - UNHEARD_DB), fmaxf(0, rise - RESHAPE_DB), rise + RESHAPE_DB);
}

/* The note's shape at an age, raised wherever a restrike is louder. */
static shape shape_of(const smf_note *n, const smf_note_table *t, const float *position, float age) {
    shape s = look_up(t, position, n->velocity, age);
    for (const smf_restrike *r = n->restrikes; r < n->restrikes + n->restrike_count; r++) {
        /* An attack's levels swing, which empty equalisers smooth over and these would not. So it swells to its end. */
        float since = fmaxf(age - PER_TICK((float)r->tick), PER_TICK(1));
        shape other = look_up(t, position, r->velocity, fmaxf(since, ATTACK_SECONDS));
        float swell = 20 * log10f(fminf(1, 2 * since / ATTACK_SECONDS));
        float apart = swell + (other.beyond - other.decayed) - (s.beyond - s.decayed);
        for (int part = 0; part < SMF_ROW; part += SMF_BANDS) raise_levels(s.levels + part, other.levels + part, apart);
    }
    return s;
}

/* Of its harmonics, in dB. */
static float level_of(shape s, const smf_model *m, const float *position) {
    float pitch = m->controls->min + position[0] * (m->controls->max - m->controls->min);
    float hertz = 440 * exp2f((pitch - 69) / 12), power = 0, share;
    for (int k = 1; k <= WEIGHED_HARMONICS && (k == 1 || k * hertz < s.traits[SMF_TOP_HZ]); k++) {
        const float *level = s.levels + smf_cell(smf_band_position(k * hertz), SMF_BANDS, &share);
        power += expf(2 * SMF_NEPERS_PER_DB * (level[0] + share * (level[1] - level[0])));
    }
    return 10 * log10f(power) + s.beyond - s.decayed;
}

static float level_in(const smf_note *n, const smf_model *m, const float *position, float seconds) {
    return level_of(shape_of(n, &m->table, position, PER_TICK((float)n->ticks) + seconds), m, position);
}

static float peak_level(const smf_note *n, const smf_model *m, const float *position) {
    return fmaxf(level_in(n, m, position, ATTACK_SECONDS), level_in(n, m, position, 2 * ATTACK_SECONDS));
}

int smf_note_decays(const smf_note *n, const smf_model *m, const float *position) {
    return look_up(&m->table, position, n->velocity, 0).traits[SMF_DECAY] > 0;
}

float smf_note_loudness(const smf_note *n, const smf_model *m, const float *position) {
    return fmaxf(peak_level(n, m, position), level_in(n, m, position, RINGING_SECONDS)) - n->faded;
}

int smf_note_restrike(smf_note *n, const smf_model *m, const float *position, float velocity) {
    const smf_note fresh = {.velocity = velocity = smf_clamp(velocity, 1, 127)};
    float lead = peak_level(&fresh, m, position) - peak_level(n, m, position);
    int outlasts = level_in(&fresh, m, position, RINGING_SECONDS) >= level_in(n, m, position, RINGING_SECONDS);
    if (lead >= (outlasts ? 0 : COVERING_DB) || n->state != SMF_SOUNDING) return 0;
    while (n->restrike_count && n->restrikes[n->restrike_count - 1].velocity <= velocity) n->restrike_count--;
    if (n->restrike_count == SMF_MAX_RESTRIKES) memmove(n->restrikes, n->restrikes + 1, --n->restrike_count * sizeof *n->restrikes);
    n->restrikes[n->restrike_count++] = (smf_restrike){velocity, n->ticks};
    return 1;
}

/* Returns the semitones by which the pitch stands off. */
static float live(smf_note *n, shape *s, float age) {
    float depth = n->life * fminf(1, age / SETTLING_SECONDS), level = s->beyond + (n->accent - s->decayed);
    if (n->state == SMF_RELEASED) n->faded += PER_TICK(s->traits[SMF_FADE]);
    /* A vibrato sweeps each harmonic over the body's resonances, so part of the ripple keeps time with it. */
    float sway = sinf((float)(2 * SMF_PI) * n->vibrato_phase), in_time = fminf(s->traits[SMF_VIBRATO_CENTS] / DEEP_CENTS, 0.9f);
    float at_random = sqrtf(1 - in_time * in_time);
    for (int b = 0; b < SMF_BANDS; b++) {
        float wavering = at_random * smf_swell_step(&n->ripples[b], RIPPLE_RATES, &n->random) + in_time * sway * (SLOPES >> b & 1 ? 1.41f : -1.41f);
        float high = (float)b / SMF_BANDS, common = level + n->tilt * (2 * high - 1) - n->faded * (1 + high * high);
        s->levels[b] += common + depth * s->ripple[b] * wavering;
        s->levels[SMF_BANDS + b] += common;
    }
    if (n->faded + s->decayed > SILENT_DB || age > s->traits[SMF_LIFETIME]) n->state = SMF_SILENT;

    float swing = 1 + 0.2f * smf_swell_step(&n->vibrato_depth, DEPTH_RATES, &n->random);
    n->vibrato_phase += PER_TICK(s->traits[SMF_VIBRATO_HZ]) * (0.8f + 0.2f * swing);
    n->vibrato_phase -= floorf(n->vibrato_phase);
    float vibrato = swing * s->traits[SMF_VIBRATO_CENTS] * sway;
    return depth * (vibrato + s->traits[SMF_WANDER_CENTS] * smf_swell_step(&n->wander, WANDER_RATES, &n->random)) / 100;
}

void smf_note_tick(smf_note *n, const smf_model *m, const float *position, float life) {
    int jump = !n->started, ageless = n->state == SMF_STEADY || n->ticks == UINT32_MAX;
    float detune = 0, age = ageless ? -1 : PER_TICK(n->ticks + 1.0f);
    n->started = 1;
    smf_follow(&n->life, smf_clamp(life, 0, 2), jump);
    for (int axis = 0; axis < 2; axis++) smf_follow(&n->position[axis], position[axis], jump);
    n->velocity += PER_TICK(30) * (n->wanted_velocity - n->velocity);
    shape s = shape_of(n, &m->table, n->position, age);
    if (n->state == SMF_SOUNDING || n->state == SMF_RELEASED) detune = live(n, &s, fmaxf(age, 0));
    n->ticks += !ageless && n->ticks < UINT32_MAX - 1;
    smf_follow(&n->detune, detune, jump);
    for (int part = 0; part < 2; part++) {
        smf_bank *bank = &n->banks[part];
        if (jump && !ageless) smf_bank_set(bank, &m->bank, s.levels + part * SMF_BANDS, s.traits[SMF_TOP_HZ], 0);
        smf_bank_set(bank, &m->bank, s.levels + part * SMF_BANDS, s.traits[SMF_TOP_HZ], n->state != SMF_SILENT);
    }
}
