/* The clock of hits. Each strike has its own age, modes and equalisers, so that they overlap and ring out. */
#ifndef SMF_STRIKES_H
#define SMF_STRIKES_H

#include "carrier.h"
#include "patterns.h"

#define SMF_STRIKE_SLOTS (SMF_MAX_STRIKES + 8) /* the rest are for those that are giving way */
#define SMF_CARRIED_STRIKES 4                  /* the latest have the network as their carrier, and the others noise */

typedef struct {
    int is_ringing, choke;
    const smf_sound *sound; /* the one that counts for most */
    uint64_t noise;
    uint32_t age, lead; /* in samples; the second is a whole number of ticks, from the trigger to the impact */
    float seconds, gain, fade, top_hz, pan[2]; /* `fade` is what is left of the gain after a tick */
    float end; /* the share of its seconds that its first takes last */
    int take_count;
    const smf_take *takes[2 * SMF_MAX_CORNERS];
    float weights[2 * SMF_MAX_CORNERS];
    float whitening[SMF_STRIKE_HEAD]; /* makes its carrier like white noise: dB by band, and then a gain */
    float shares[2][SMF_BANDS];       /* of mid and side, in dB */
    float decays[SMF_PARTIALS], onsets[SMF_PARTIALS], amplitudes[2][2][SMF_PARTIALS];
    smf_sinusoids modes;
    smf_bank banks[2];
} smf_strike;

typedef struct {
    int key; /* below 0 for the sound at the controls */
    float velocity;
} smf_trigger;

typedef struct {
    uint64_t random;
    int is_walking, waiting, turn; /* whether it strikes by itself; how many triggers there are; the carrier that is next */
    float stride, reach, foot;     /* how far it is through a step, and where that ends; and 1 or -1 in turn */
    smf_trigger triggers[SMF_MAX_STRIKES];
    smf_strike *carried[SMF_CARRIED_STRIKES]; /* by each carrier, or NULL */
    float rows[SMF_CARRIED_STRIKES][SMF_TICK * SMF_MAX_CONTROLS];
    smf_strike strikes[SMF_STRIKE_SLOTS];
} smf_strikes;

/* Silent, and not walking. */
void smf_strikes_start(smf_strikes *all, uint64_t seed);
/* It sounds from the next sample on, at the controls that that has. */
void smf_strikes_trigger(smf_strikes *all, int key, float velocity);
/* It takes its first step at once, but keeps its stride if it has stopped for less than a tick. */
void smf_strikes_walk(smf_strikes *all, int is_walking);
int smf_strikes_have_ended(const smf_strikes *all);

/* Call it at each tick, with the steps a second that are asked for. A `tempo` other than 0 replaces that, and is even. */
void smf_strikes_tick(smf_strikes *all, float rate, float tempo, float life);
/* Starts those that have been triggered, at a row of controls. With no `carriers` they have noise. */
void smf_strikes_begin(smf_strikes *all, const smf_model *model, const float *controls, int channels, smf_carrier *const *carriers);
/* Gives left and right, from each carrier's `count` samples at the full rate. */
void smf_strikes_render(smf_strikes *all, const smf_model *model, int channels, float carriers[][SMF_CHUNK], size_t count,
                        float audio[2][SMF_CHUNK]);
/* In place of that, for samples that nobody hears. */
void smf_strikes_pass(smf_strikes *all, size_t count);

#endif
