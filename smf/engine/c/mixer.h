/* A player's parameters and slots. The keyboard drives the mixer, and player.c makes both. */
#ifndef SMF_MIXER_H
#define SMF_MIXER_H

#include "outlet.h"
#include "source.h"

#define SMF_CHANNELS 16
#define SMF_MAX_KEYS 128
#define SMF_ALL_PARAMETERS (SMF_LIFE + 1)
#define SMF_NO_KEY (-1)

typedef struct {
    float target, step;
    uint32_t left; /* samples */
} smf_ramp;

static inline float smf_ramp_value(const smf_ramp *ramp) { return ramp->target - ramp->step * ramp->left; }

/* A source and the note that it plays. Its gain is (envelope × volume)², which is General MIDI's law.
   A whole note takes its own velocity, so its envelope opens fully. */
typedef struct {
    smf_source source;
    smf_ramp note, bend, envelope, volume;
    int key;      /* channel × 128 + number, kept through the release */
    int is_keyed; /* not yet released */
    int is_spent; /* its whole note has died away */
    float gains[SMF_CHUNK];
} smf_slot;

typedef struct {
    int key, velocity;
    int presses; /* 0 when only the pedal holds it */
    int is_new;  /* it has not sounded since it was last pressed */
} smf_key;

typedef struct {
    uint8_t controllers[128];
    float bend, bend_range; /* the wheel from -1 to 1; a range below 0 stands for the player's */
} smf_channel;

struct smf_player {
    const smf_model *model;
    int voices, pitched, bent_too_far;
    smf_outlet outlet;
    smf_ramp parameters[SMF_ALL_PARAMETERS];
    int assigned[128];
    smf_channel channels[SMF_CHANNELS];
    smf_key keys[SMF_MAX_KEYS]; /* the latest comes last */
    int key_count;
    float last_note; /* where a glide starts; below 0 before the first key */
    smf_slot slots[]; /* one for each voice, and then one that plays the held note */
};

static inline int smf_slot_sounds(const smf_slot *slot) { return slot->envelope.target > 0 || slot->envelope.left; }

/* Sets out from wherever the ramp has got to. */
void smf_player_move(const smf_player *player, smf_ramp *ramp, float target, float seconds);
/* Moves a slot's envelope over the attack, or over the release if `level` is 0. */
void smf_player_open(const smf_player *player, smf_slot *slot, float level);
/* Sets a parameter from a controller's position, 0 to 1. */
void smf_player_turn(smf_player *player, int parameter, float position);
/* Gives every parameter its first value. */
void smf_mixer_init(smf_player *player);

#endif
