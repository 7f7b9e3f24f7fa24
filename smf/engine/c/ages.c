/* The clock of a note: its age since the strike, its velocity, its damping and its vibrato. */
#include "clock.h"

#define STEADY_VELOCITY 100
#define SOFTEST_VELOCITY 30 /* at a `dynamics` of 0, unless it was struck more softly */
#define STRIKE_DB 0.6f      /* the most by which chance changes a strike's level, and its tilt */
#define SILENT_DB 75.0f
#define ADDED_VIBRATO_HZ 5.5f
#define WANDER_RATES SMF_PER_TICK(0.7f), SMF_PER_TICK(4)
#define DEPTH_RATES SMF_PER_TICK(0.3f), SMF_PER_TICK(1)

void smf_age_start(smf_clock *clock) {
    smf_age *n = &clock->age;
    n->velocity = n->wanted_velocity = STEADY_VELOCITY;
    n->damper = -1;
    smf_swell_start(&n->wander, WANDER_RATES, &clock->random);
    smf_swell_start(&n->vibrato_depth, DEPTH_RATES, &clock->random);
}

void smf_age_strike(smf_clock *clock, float velocity) {
    smf_age *n = &clock->age;
    n->state = SMF_SOUNDING;
    n->ticks = n->released_ticks = 0;
    n->faded = n->dip_left = 0;
    n->damper = -1;
    n->restrike_count = 0;
    n->velocity = n->wanted_velocity = smf_clamp(velocity, 1, 127);
    n->tilt = STRIKE_DB * (2 * smf_uniform(&clock->random) - 1);
    n->accent = STRIKE_DB * (2 * smf_uniform(&clock->random) - 1);
    n->vibrato_phase = smf_uniform(&clock->random);
}

void smf_age_swell(smf_age *n, float velocity) { n->wanted_velocity = smf_clamp(velocity, 1, 127); }

/* In slurs on a cello and a saxophone, a semitone dips by about 6 dB for 70 ms, and a third by about 12 for 100. The
   pitch moves while the level is lowest. */
float smf_age_slur(smf_age *n, float semitones) {
    float doublings = log2f(smf_clamp(fabsf(semitones), 1, 24)), seconds = 0.07f + 0.015f * doublings;
    n->dip_db = 6 + 3 * doublings;
    n->dip_step = SMF_PER_TICK(1 / seconds);
    n->dip_left = 1;
    return seconds / 2;
}

void smf_age_release(smf_clock *clock) {
    smf_age *n = &clock->age;
    if (n->state == SMF_STEADY) n->ticks = UINT32_MAX; /* it has no age, so it fades from the levels that it has */
    if (n->state != SMF_SILENT) n->state = clock->started || n->state == SMF_SOUNDING ? SMF_RELEASED : SMF_SILENT;
}

float smf_age_advance(smf_clock *clock, smf_playing playing) {
    smf_age *n = &clock->age;
    int ageless = n->state == SMF_STEADY || n->ticks == UINT32_MAX;
    float age = ageless ? -1 : SMF_PER_TICK(n->ticks + 1.0f), wanted = n->wanted_velocity, dynamics = smf_clamp(playing.dynamics, 0, 2);
    wanted += fabsf(dynamics - 1) * ((dynamics < 1 ? fminf(wanted, SOFTEST_VELOCITY) : 127) - wanted);
    int jumps = fabsf(wanted - n->velocity) < 0.01f || (dynamics != 1 && (!clock->started || (!ageless && !n->ticks)));
    n->velocity = jumps ? wanted : n->velocity + SMF_PER_TICK(30) * (wanted - n->velocity);
    n->added_cents += smf_clamp(smf_clamp(playing.vibrato, 0, SMF_MOST_VIBRATO) - n->added_cents, -1, 1);
    n->ticks += !ageless && n->ticks < UINT32_MAX - 1;
    n->released_ticks += n->state == SMF_RELEASED && n->released_ticks < UINT32_MAX;

    /* It falls quickly, and comes back more slowly. */
    float dip = (n->dip_left -= n->dip_step) > 0 ? sinf((float)SMF_PI * sqrtf(fmaxf(1 - n->dip_left, 0))) : (n->dip_left = 0);
    smf_follow(&n->dipped, n->dip_db * dip * dip, 0);
    n->gain_db = ageless ? 40 * log10f(n->velocity / STEADY_VELOCITY) : -n->dipped;
    return age;
}

int smf_age_damp(smf_age *n, const float *traits, float age, float decayed) {
    n->faded += SMF_PER_TICK(traits[SMF_FADE]) * (n->damper >= 0 && traits[SMF_DECAY] > 0 ? n->damper : n->state == SMF_RELEASED);
    return n->faded + decayed > SILENT_DB || age > traits[SMF_LIFETIME];
}

float smf_age_vibrato(smf_clock *clock, const float *traits, float depth, float sway, float unevenness) {
    smf_age *n = &clock->age;
    float swing = 1 + unevenness * smf_swell_step(&n->vibrato_depth, DEPTH_RATES, &clock->random), own = traits[SMF_VIBRATO_CENTS];
    float hertz = traits[SMF_VIBRATO_HZ] + (ADDED_VIBRATO_HZ - traits[SMF_VIBRATO_HZ]) * n->added_cents / (n->added_cents + 2 * own + 1e-6f);
    n->vibrato_step = SMF_PER_TICK(hertz) * (0.8f + 0.2f * swing);
    n->vibrato_phase += n->vibrato_step;
    n->vibrato_phase -= floorf(n->vibrato_phase);
    return (swing * depth * own + n->added_cents) * sway;
}

float smf_age_wander(smf_clock *clock) { return smf_swell_step(&clock->age.wander, WANDER_RATES, &clock->random); }
