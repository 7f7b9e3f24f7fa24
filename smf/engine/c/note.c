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
#define DEEP_CENTS 10.0f
#define SLOPES 0x9B26CD33u /* a bit for each band: whether it rises or falls with the pitch */
#define PER_TICK(hertz) ((hertz) / SMF_TICK_RATE)
#define RIPPLE_RATES PER_TICK(1.5f), PER_TICK(9)
#define WANDER_RATES PER_TICK(0.7f), PER_TICK(4)
#define DEPTH_RATES PER_TICK(0.3f), PER_TICK(1)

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
static void look_up(smf_note *n, const smf_note_table *t, float age, float *ripple) {
    float shares[3] = {0, smf_map_at(&t->warp, n->position[0], n->position[1]), 0}, later = 0;
    size_t pitch = smf_cell(n->position[0], t->pitches, &shares[0]);
    size_t layer = bracket(t->velocities, t->layers, n->velocity, 1, &shares[2]);
    size_t row = age < 0 ? SMF_AGES : bracket(t->ages, SMF_AGES, age, 0, &later);
    for (int i = 0; i < SMF_ROW; i++) n->levels[i] = LOWEST_DB;
    memset(n->traits, 0, sizeof n->traits);
    for (size_t corner = 0; corner < 8; corner++) {
        float weight = 1;
        for (int axis = 0; axis < 3; axis++) weight *= corner >> axis & 1 ? shares[axis] : 1 - shares[axis];
        if (weight <= 0) continue;
        size_t node = ((pitch + (corner & 1)) * 2 + (corner >> 1 & 1)) * t->layers + layer + (corner >> 2);
        const uint8_t *shape = t->shapes + node * SMF_SHAPE_BYTES, *now = shape + row * SMF_ROW, *next = later ? now + SMF_ROW : now;
        for (int i = 0; i < SMF_ROW; i++) n->levels[i] += weight * LEVEL_STEP_DB * (now[i] + later * (next[i] - now[i]));
        for (int b = 0; b < SMF_BANDS; b++) ripple[b] += weight * RIPPLE_STEP_DB * shape[(SMF_AGES + 1) * SMF_ROW + b];
        for (int i = 0; i < SMF_TRAITS; i++) n->traits[i] += weight * t->traits[node * SMF_TRAITS + i];
    }
}

/* Returns the semitones by which the pitch stands off. */
static float live(smf_note *n, const smf_note_table *t, float age, const float *ripple) {
    float depth = n->life * fminf(1, age / SETTLING_SECONDS);
    /* Beyond the recorded layers, only the level changes, by General MIDI's law. */
    float level = 40 * log10f(n->velocity / smf_clamp(n->velocity, t->velocities[0], t->velocities[t->layers - 1]));
    float decayed = n->traits[SMF_DECAY] * fmaxf(0, age - t->ages[SMF_AGES - 1]);
    level += n->accent - decayed;
    if (n->state == SMF_RELEASED) n->faded += PER_TICK(n->traits[SMF_FADE]);
    /* A vibrato sweeps each harmonic over the body's resonances, so part of the ripple keeps time with it. */
    float sway = sinf((float)(2 * SMF_PI) * n->vibrato_phase), in_time = fminf(n->traits[SMF_VIBRATO_CENTS] / DEEP_CENTS, 0.9f);
    float at_random = sqrtf(1 - in_time * in_time);
    for (int b = 0; b < SMF_BANDS; b++) {
        float wavering = at_random * smf_swell_step(&n->ripples[b], RIPPLE_RATES, &n->random) + in_time * sway * (SLOPES >> b & 1 ? 1.41f : -1.41f);
        float high = (float)b / SMF_BANDS, common = level + n->tilt * (2 * high - 1) - n->faded * (1 + high * high);
        n->levels[b] += common + depth * ripple[b] * wavering;
        n->levels[SMF_BANDS + b] += common;
    }
    if (n->faded + decayed > SILENT_DB || age > n->traits[SMF_LIFETIME]) n->state = SMF_SILENT;

    float swing = 1 + 0.2f * smf_swell_step(&n->vibrato_depth, DEPTH_RATES, &n->random);
    n->vibrato_phase += PER_TICK(n->traits[SMF_VIBRATO_HZ]) * (0.8f + 0.2f * swing);
    n->vibrato_phase -= floorf(n->vibrato_phase);
    float vibrato = swing * n->traits[SMF_VIBRATO_CENTS] * sway;
    return depth * (vibrato + n->traits[SMF_WANDER_CENTS] * smf_swell_step(&n->wander, WANDER_RATES, &n->random)) / 100;
}

void smf_note_tick(smf_note *n, const smf_model *m, const float *position, float life) {
    int jump = !n->started, ageless = n->state == SMF_STEADY || n->ticks == UINT32_MAX;
    float ripple[SMF_BANDS] = {0}, detune = 0, age = ageless ? -1 : PER_TICK(n->ticks + 1.0f);
    n->started = 1;
    smf_follow(&n->life, smf_clamp(life, 0, 2), jump);
    for (int axis = 0; axis < 2; axis++) smf_follow(&n->position[axis], position[axis], jump);
    n->velocity += PER_TICK(30) * (n->wanted_velocity - n->velocity);
    look_up(n, &m->table, age, ripple);
    if (n->state == SMF_SOUNDING || n->state == SMF_RELEASED) detune = live(n, &m->table, fmaxf(age, 0), ripple);
    n->ticks += !ageless && n->ticks < UINT32_MAX - 1;
    smf_follow(&n->detune, detune, jump);
    for (int part = 0; part < 2; part++) {
        smf_bank *bank = &n->banks[part];
        if (jump && !ageless) smf_bank_set(bank, &m->bank, n->levels + part * SMF_BANDS, n->traits[SMF_TOP_HZ], 0);
        smf_bank_set(bank, &m->bank, n->levels + part * SMF_BANDS, n->traits[SMF_TOP_HZ], n->state != SMF_SILENT);
    }
}
