/* Notes as earlier models keep them: the levels of two equalisers by age, for exact harmonics and for noise. */
#include <string.h>

#include "clock.h"

#define RIPPLE_STEP_DB (1.0f / 16)
#define SETTLING_SECONDS 0.3f /* vibrato and ripple grow over this, since an attack has its own shape */
#define UNEVENNESS 0.2f
#define ATTACK_SECONDS 0.06f  /* a struck note is about at its loudest by this, or in the bass by twice this */
#define RINGING_SECONDS 2.0f  /* by when its first, quick decay is over */
#define RESHAPE_DB 9.0f       /* the most by which a restrike moves one band against the loudest */
#define UNHEARD_DB 50.0f      /* under the loudest band */
#define COVERING_DB 12.0f     /* a strike that is so much louder than a note replaces it, whichever would last longer */
#define WEIGHED_HARMONICS 32
#define DEEP_CENTS 10.0f
#define SLOPES 0x9B26CD33u /* a bit for each band: whether it rises or falls with the pitch */
#define KNEE 0.8f
#define RIPPLE_RATES SMF_PER_TICK(1.5f), SMF_PER_TICK(9)

typedef struct {
    float levels[SMF_ROW], ripple[SMF_BANDS], traits[SMF_TRAIT_COUNT];
    float beyond, decayed; /* dB that the levels lack: for a velocity beyond the layers, and an age past the last */
} shape;

void smf_earlier_start(smf_clock *clock) {
    for (int b = 0; b < SMF_BANDS; b++) smf_swell_start(&clock->age.ripples[b], RIPPLE_RATES, &clock->random);
}

/* Blends the nodes around the note, in two layers and at two ages. An age below 0 stands for the steady tone. */
static shape look_up(const smf_model *m, const float *position, float velocity, float age) {
    const smf_clock_design *t = &m->clock;
    shape s = {0};
    float place[SMF_MAX_CONTROLS], louder, later = 0;
    smf_warp(m, position, place);
    smf_cell cell;
    smf_cell_at(&m->tables[SMF_SHAPES], place, &cell);
    size_t layer = smf_bracket(t->velocities, t->layers, velocity, 1, &louder);
    size_t row = age < 0 ? SMF_AGES : smf_bracket(t->ages, SMF_AGES, age, 0, &later);
    for (int i = 0; i < SMF_ROW; i++) s.levels[i] = SMF_LOWEST_DB;
    for (size_t above = 0; above < 2; above++)
        for (size_t corner = 0; corner < cell.corners; corner++) {
            float weight = cell.weights[corner] * (above ? louder : 1 - louder);
            if (weight <= 0) continue;
            size_t node = cell.nodes[corner] * t->layers + layer + above;
            const float *traits = (const float *)m->tables[SMF_TRAITS].nodes + node * SMF_TRAIT_COUNT;
            const uint8_t *bytes = (const uint8_t *)m->tables[SMF_SHAPES].nodes + node * SMF_SHAPE_BYTES;
            const uint8_t *now = bytes + row * SMF_ROW, *next = later ? now + SMF_ROW : now;
            for (int i = 0; i < SMF_ROW; i++) s.levels[i] += weight * SMF_LEVEL_STEP_DB * (now[i] + later * (next[i] - now[i]));
            for (int b = 0; b < SMF_BANDS; b++) s.ripple[b] += weight * RIPPLE_STEP_DB * bytes[(SMF_AGES + 1) * SMF_ROW + b];
            for (int i = 0; i < SMF_TRAIT_COUNT; i++) s.traits[i] += weight * traits[i];
        }
    s.beyond = smf_beyond_layers(t, velocity);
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
static shape shape_of(const smf_age *n, const smf_model *m, const float *position, float age) {
    shape s = look_up(m, position, n->velocity, age);
    for (const smf_restrike *r = n->restrikes; r < n->restrikes + n->restrike_count; r++) {
        /* An attack's levels swing, which empty equalisers smooth over and these would not. So it swells to its end. */
        float since = fmaxf(age - SMF_PER_TICK((float)r->tick), SMF_PER_TICK(1));
        shape other = look_up(m, position, r->velocity, fmaxf(since, ATTACK_SECONDS));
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
        const float *level = s.levels + smf_node_before(smf_band_position(k * hertz), SMF_BANDS, &share);
        power += expf(2 * SMF_NEPERS_PER_DB * (level[0] + share * (level[1] - level[0])));
    }
    return 10 * log10f(power) + s.beyond - s.decayed;
}

static float level_in(const smf_age *n, const smf_model *m, const float *position, float seconds) {
    return level_of(shape_of(n, m, position, SMF_PER_TICK((float)n->ticks) + seconds), m, position);
}

static float peak_level(const smf_age *n, const smf_model *m, const float *position) {
    return fmaxf(level_in(n, m, position, ATTACK_SECONDS), level_in(n, m, position, 2 * ATTACK_SECONDS));
}

int smf_earlier_decays(const smf_age *n, const smf_model *m, const float *position) {
    return look_up(m, position, n->velocity, 0).traits[SMF_DECAY] > 0;
}

float smf_earlier_loudness(const smf_age *n, const smf_model *m, const float *position) {
    return fmaxf(peak_level(n, m, position), level_in(n, m, position, RINGING_SECONDS)) - n->faded;
}

int smf_earlier_restrike(smf_age *n, const smf_model *m, const float *position, float velocity) {
    const smf_age fresh = {.velocity = velocity = smf_clamp(velocity, 1, 127)};
    float lead = peak_level(&fresh, m, position) - peak_level(n, m, position);
    int outlasts = level_in(&fresh, m, position, RINGING_SECONDS) >= level_in(n, m, position, RINGING_SECONDS);
    if (lead >= (outlasts ? 0 : COVERING_DB) || n->state != SMF_SOUNDING) return 0;
    while (n->restrike_count && n->restrikes[n->restrike_count - 1].velocity <= velocity) n->restrike_count--;
    if (n->restrike_count == SMF_MAX_RESTRIKES) memmove(n->restrikes, n->restrikes + 1, --n->restrike_count * sizeof *n->restrikes);
    n->restrikes[n->restrike_count++] = (smf_restrike){velocity, n->ticks};
    return 1;
}

/* Returns the semitones by which the pitch stands off. */
static float live(smf_clock *clock, shape *s, float age) {
    smf_age *n = &clock->age;
    float depth = clock->life * fminf(1, age / SETTLING_SECONDS), level = s->beyond + (n->accent - s->decayed);
    if (smf_age_damp(n, s->traits, age, s->decayed)) n->state = SMF_SILENT;
    /* A vibrato sweeps each harmonic over the body's resonances, so part of the ripple keeps time with it. */
    float sway = sinf((float)(2 * SMF_PI) * n->vibrato_phase), in_time = fminf(s->traits[SMF_VIBRATO_CENTS] / DEEP_CENTS, 0.9f);
    float at_random = sqrtf(1 - in_time * in_time);
    for (int b = 0; b < SMF_BANDS; b++) {
        float wavering = at_random * smf_swell_step(&n->ripples[b], RIPPLE_RATES, &clock->random) + in_time * sway * (SLOPES >> b & 1 ? 1.41f : -1.41f);
        float high = (float)b / SMF_BANDS, common = level + n->tilt * (2 * high - 1) - n->faded * (1 + high * high);
        s->levels[b] += common + depth * s->ripple[b] * wavering;
        s->levels[SMF_BANDS + b] += common;
    }
    float vibrato = smf_age_vibrato(clock, s->traits, depth, sway, UNEVENNESS);
    return (vibrato + depth * s->traits[SMF_WANDER_CENTS] * smf_age_wander(clock)) / 100;
}

void smf_earlier_tick(smf_clock *clock, const smf_model *m, smf_playing playing, smf_setting *setting) {
    smf_age *n = &clock->age;
    float detune = 0, age = smf_age_advance(clock, playing);
    shape s = shape_of(n, m, clock->position, age);
    if (n->state == SMF_SOUNDING || n->state == SMF_RELEASED) detune = live(clock, &s, fmaxf(age, 0));
    else if (n->added_cents) detune = smf_age_vibrato(clock, s.traits, 0, sinf((float)(2 * SMF_PI) * n->vibrato_phase), UNEVENNESS) / 100;
    for (int i = 0; n->gain_db && i < SMF_ROW; i++) s.levels[i] += n->gain_db;
    smf_follow(&n->detune, detune, !clock->started);
    memcpy(setting->levels, s.levels, sizeof s.levels);
    setting->gains[0] = setting->gains[1] = n->state != SMF_SILENT;
    setting->top_hz = s.traits[SMF_TOP_HZ];
    setting->fades_in = !clock->started && age >= 0;
    setting->detune = n->detune;
    setting->knee = KNEE;
    setting->ceiling = 1;
}
