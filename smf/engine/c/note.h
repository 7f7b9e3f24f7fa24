/* The output stage of a note: gives a flat harmonic carrier its attack, decay, vibrato and noise. */
#ifndef SMF_NOTE_H
#define SMF_NOTE_H

#include "model.h"
#include "resampler.h"
#include "swell.h"

#define SMF_CARRIER_DELAY (SMF_UPSAMPLER_TAPS / 2) /* in the carrier's steps */
#define SMF_SPAN_STEPS (SMF_TICK / 3 + SMF_WIDTH_MULTIPLE) /* room for a span's steps and the one before, in whole vectors */
#define SMF_GHOST_SAMPLES 480
#define SMF_MAX_RESTRIKES 4

typedef enum { SMF_STEADY, SMF_SOUNDING, SMF_RELEASED, SMF_SILENT } smf_note_state;

typedef struct {
    double phase, speed; /* in cycles, and cycles a step */
    float carried, low;  /* how many of the low harmonics the carrier holds, and how many there are */
    uint32_t wave;
    float next_share; /* of the wave after it */
} smf_cycle;

typedef struct {
    float velocity;
    uint32_t tick; /* the note's, when it came */
} smf_restrike;

typedef struct {
    smf_note_state state;
    uint64_t random, noise;
    int started;
    uint32_t ticks; /* since the strike */
    float velocity, wanted_velocity, position[2], life;
    float faded;            /* dB, since the release */
    float tilt, accent;     /* dB: how this strike differs from any other */
    smf_restrike restrikes[SMF_MAX_RESTRIKES]; /* each later and softer than the one before */
    int restrike_count;
    smf_swell ripples[SMF_BANDS], wander, vibrato_depth;
    float vibrato_phase, detune; /* in cycles, and semitones */
    float pitch;     /* that `cycle` was worked out for */
    smf_cycle cycle; /* for the carrier's next step */
    /* These two hold the past, and then a span's steps. The upper harmonics wait for the upsampler. */
    smf_cycle cycles[SMF_CARRIER_DELAY + 1 + SMF_TICK / 3];
    float history[SMF_UPSAMPLER_TAPS + SMF_SPAN_STEPS];
    float comb[2][SMF_LOW_HARMONICS]; /* each of the carrier's harmonics, as cosine and sine */
    float comb_steps;                 /* since the pitch last leapt */
    smf_bank banks[2];                /* of the harmonics, and of the noise */
    smf_chain ghosts[2];              /* those of the note that this one has cut short */
    uint32_t ghost_left;              /* samples until that has faded */
} smf_note;

void smf_note_restart(smf_note *note, const smf_model *model, uint64_t seed);

/* Velocity is from 1 to 127. A slur takes on the new velocity, but goes on at the same age. */
void smf_note_strike(smf_note *note, float velocity, int is_heard);
void smf_note_slur(smf_note *note, float velocity);
void smf_note_release(smf_note *note);

/* These three take the `position` of pitch and timbre, since a note does not know it until its first tick. */
int smf_note_decays(const smf_note *note, const smf_model *model, const float *position);
/* In dB, the most that is still to come of it, so that a note does not count as faint while it swells. */
float smf_note_loudness(const smf_note *note, const smf_model *model, const float *position);
/* Adds a softer strike to a note that rings on: it rises wherever that is louder. Returns 0, and does nothing, if
   the new strike would cover the old. */
int smf_note_restrike(smf_note *note, const smf_model *model, const float *position, float velocity);

/* Call it before every SMF_TICK samples. `position` is that of pitch and timbre, from 0 to 1. */
void smf_note_tick(smf_note *note, const smf_model *model, const float *position, float life);

/* Sets the comb to flat harmonics. */
void smf_note_start_comb(smf_note *note, const smf_note_table *table);

/* Where the cycle stands for the carrier's next step, at a MIDI pitch. */
smf_cycle smf_note_cycle(smf_note *note, const smf_model *model, float pitch);

/* Makes up to SMF_TICK samples, of which the first is `offset` samples after one of the carrier's steps. Each new step
   takes the next of `carrier` and `cycles`. */
void smf_note_run(smf_note *note, const smf_model *model, size_t offset, const float *carrier, const smf_cycle *cycles,
                  size_t count, float *audio);

/* Makes the waves and the upsampler. Returns 0 if out of memory. Free `wave_samples` with free(). */
int smf_note_table_init(smf_note_table *table, float lowest_pitch);

#endif
