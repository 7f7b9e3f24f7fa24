/* A clock moves a sound in time: at each tick it reads the model's tables, and says how the output stage is to be set.
   swells.c moves a contour at random, and ages.c follows a note from its strike. A machine's cycle.h runs beside the
   swells, and hits have strikes.h. */
#ifndef SMF_CLOCK_H
#define SMF_CLOCK_H

#include "cycle.h"

#define SMF_MAX_RESTRIKES 4
#define SMF_MOST_VIBRATO 200
#define SMF_SWELL_HEIGHT 1.31f
#define SMF_PER_TICK(amount) ((amount) / SMF_TICK_RATE)

/* A random curve that swings from side to side, with a new height and length for each swing. Its variance is 1.
   Unlike filtered noise it is bounded, and it never stays on one side for long. */
typedef struct {
    float from, to, progress, speed;
} smf_swell;

/* `low` and `high` bound its cycles for each step. */
static inline float smf_swell_step(smf_swell *s, float low, float high, uint64_t *random) {
    if ((s->progress += s->speed) >= 1) {
        s->from = s->to;
        s->to = copysignf(SMF_SWELL_HEIGHT * (0.2f + 1.6f * smf_uniform(random)), -s->from);
        s->speed = 2 * (low + (high - low) * smf_uniform(random));
        s->progress = 0;
    }
    return s->from + (s->to - s->from) * s->progress * s->progress * (3 - 2 * s->progress);
}

/* Somewhere along its way. */
static inline void smf_swell_start(smf_swell *s, float low, float high, uint64_t *random) {
    s->to = smf_uniform(random) - 0.5f;
    for (int turn = 0; turn < 2; turn++) {
        s->progress = 1;
        smf_swell_step(s, low, high, random);
    }
    s->progress = smf_uniform(random);
}

typedef struct {
    smf_swell curves[SMF_MAX_SWELLS];
    float node[SMF_NODE_HEAD + SMF_MAX_SWELLS * SMF_BANDS], knee; /* at the clock's position */
    float shares[2][SMF_BANDS], gains[2]; /* of mid and side: in dB by band, and overall */
    float drift; /* the motion's power over its expected value, as a mean over the last several seconds */
} smf_swells;

typedef struct {
    float velocity;
    uint32_t tick; /* the note's, when it came */
} smf_restrike;

typedef struct {
    enum { SMF_STEADY, SMF_SOUNDING, SMF_RELEASED, SMF_SILENT } state;
    uint32_t ticks, released_ticks; /* since the strike, and since the release */
    float velocity, wanted_velocity;
    float faded;            /* dB, since the release */
    float damper;           /* the share of its fade that a pedal leaves a note that decays; below 0 if there is none */
    float dip_db, dip_left, dip_step, dipped; /* of a slur */
    float gain_db;                            /* for that, or for a steady tone's velocity */
    float tilt, accent;     /* dB: how this strike differs from any other */
    smf_swell vibrato_depth;
    float vibrato_phase, vibrato_step, added_cents;
    /* The rest is an earlier note's. */
    smf_restrike restrikes[SMF_MAX_RESTRIKES]; /* each later and softer than the one before */
    int restrike_count;
    smf_swell ripples[SMF_BANDS], wander;
    float detune; /* in semitones */
} smf_age;

/* What a player does to a note while it is held, as SMF_DYNAMICS and SMF_VIBRATO say. */
typedef struct {
    float dynamics, vibrato;
} smf_playing;

typedef struct {
    uint64_t random;
    int started;                            /* 0 until its first tick is over, at which all that is smoothed jumps */
    int has_moved;                          /* at this tick */
    float position[SMF_MAX_CONTROLS], life; /* smoothed */
    smf_swells swells;
    smf_machine cycle;
    smf_age age;
} smf_clock;

/* How the output stage is set for one tick. Its equalisers shape mid and side, or else the partials and the noise. */
typedef struct {
    float levels[2][SMF_BANDS], gains[2], top_hz;
    int fades_in;        /* from silence, where they would jump to these levels */
    float turn[2];       /* the cosine and sine by which two carriers become mid and side */
    float detune;        /* of the partials, in semitones */
    float knee, ceiling; /* between which peaks are rounded off */
} smf_setting;

/* A clock starts as all zeros but for `random`. */
void smf_swells_start(smf_clock *clock, const smf_model *model);
void smf_swells_tick(smf_clock *clock, const smf_model *model, int channels, smf_setting *setting);
void smf_age_start(smf_clock *clock);

/* Velocity is from 1 to 127. A swell takes on a new one, but goes on at the same age. */
void smf_age_strike(smf_clock *clock, float velocity);
void smf_age_swell(smf_age *note, float velocity);
void smf_age_release(smf_clock *clock);
/* Begins the dip between two slurred notes. Returns the seconds in which the pitch should move. */
float smf_age_slur(smf_age *note, float semitones);

/* Each of these is for one tick. The first returns the age in seconds, or -1 for a steady tone. */
float smf_age_advance(smf_clock *clock, smf_playing playing);
/* Returns whether the note is over, given the dB that it has `decayed` since its last age. */
int smf_age_damp(smf_age *note, const float *traits, float age, float decayed);
/* In cents, with this `depth` of the note's own, where the sine of its phase is `sway`. The depth varies by `unevenness`. */
float smf_age_vibrato(smf_clock *clock, const float *traits, float depth, float sway, float unevenness);
float smf_age_wander(smf_clock *clock);

/* ---- earlier_notes.c ---- */

void smf_earlier_start(smf_clock *clock);
void smf_earlier_tick(smf_clock *clock, const smf_model *model, smf_playing playing, smf_setting *setting);
/* These three take the `position` of the controls, since a clock does not know it until its first tick. */
int smf_earlier_decays(const smf_age *note, const smf_model *model, const float *position);
/* In dB, the most that is still to come of it, so that a note does not count as faint while it swells. */
float smf_earlier_loudness(const smf_age *note, const smf_model *model, const float *position);
/* Adds a softer strike to a note that rings on: it rises wherever that is louder. Returns 0, and does nothing, if
   the new strike would cover the old. */
int smf_earlier_restrike(smf_age *note, const smf_model *model, const float *position, float velocity);

#endif
