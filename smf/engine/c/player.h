/* A player's state, and what its files ask of each other. Messages pass from inbox.c and midi.c through keyboard.c to
   expression.c and mixer.c, and player.c makes them all. */
#ifndef SMF_PLAYER_H
#define SMF_PLAYER_H

#include "outlet.h"
#include "source.h"

#define SMF_CHANNELS 16
#define SMF_MAX_KEYS 128
#define SMF_MIDI_KEYS (SMF_CHANNELS * 128)
#define SMF_ALL_PARAMETERS (SMF_PAN + 1)
#define SMF_NO_KEY (-1)
#define SMF_MOST_GAIN 100

typedef struct {
    float target, step;
    uint32_t left; /* samples */
} smf_ramp;

static inline float smf_ramp_value(const smf_ramp *ramp) { return ramp->target - ramp->step * ramp->left; }

typedef struct {
    float bend, pressure, slide; /* in the first control's units; from 0 to 1; and from -1 to 1 */
} smf_touch;

typedef struct {
    int64_t id; /* channel × 128 + number, or from SMF_MIDI_KEYS up for a note that the caller has named */
    int channel;
    float pitch, note; /* as asked, and as moved into the model's range */
    float velocity;
    float timbre;    /* NaN to follow the player's */
    smf_touch touch; /* its own, on top of its channel's or its zone's */
    int is_down;     /* 0 when only a pedal holds it */
    int is_new;      /* it has not sounded since it was last pressed */
} smf_key;

/* A source and the note that it plays. Its gain is (envelope × volume)², which is General MIDI's law.
   A whole note takes its own velocity, so its envelope opens fully. */
typedef struct {
    smf_source source;
    smf_ramp note, bend, envelope, volume;
    smf_ramp timbre_share, timbre_part; /* timbre is (1 - share) × the player's + part */
    smf_key key;                        /* kept through the release */
    int is_keyed;                       /* not yet released */
    float reopens_to;                   /* above 0 while its envelope closes between two strikes */
    int is_shed;                        /* closing, because there is no voice left for it */
    float gains[SMF_CHUNK];
    float pan, pans[2]; /* its channel's; and the gains that left and right have reached, or -1 before it sounds */
} smf_slot;

typedef struct {
    float bend; /* the wheel, from -1 to 1 */
    int volume, expression, mod_wheel, pressure, slide, is_mono;
    int pan, sustain;             /* as sent */
    int sostenuto, soft;          /* whether each pedal is down */
    uint8_t caught[128];          /* by pitch, whether the sostenuto pedal holds it */
    int parameter;    /* the registered one that data entry changes */
    int bend_cents;   /* below 0 for the player's range */
    int coarse, fine; /* tuning, in semitones and in 8,192ths of one */
} smf_channel;

/* Only inbox.c touches it. */
typedef struct {
    uint32_t values[SMF_ALL_PARAMETERS], claimed, taken, messages[SMF_MAX_POSTED];
} smf_inbox;

struct smf_player {
    smf_inbox inbox;
    const smf_model *model;
    int voices, bent_too_far;
    smf_outlet outlet;
    size_t tail;  /* samples at the full rate until the last sound has left the resampler */
    float excess; /* how far past full scale the limiter is making room for */
    smf_ramp parameters[SMF_ALL_PARAMETERS];
    int assigned[SMF_AFTERTOUCH + 1];
    smf_channel channels[SMF_CHANNELS];
    int members[2];             /* channels of the lower and upper MPE zones, besides their masters */
    smf_key keys[SMF_MAX_KEYS]; /* the latest comes last */
    int key_count;
    float load, affordable; /* the share of real time that it takes, and the voices that this leaves it */
    float last_note; /* where a glide starts; below 0 before the first key */
    smf_slot slots[]; /* one for each voice, and then one that plays the held note */
};

static inline int smf_slot_sounds(const smf_slot *slot) { return slot->envelope.target > 0 || slot->envelope.left; }

/* ---- mixer.c ---- */

/* Sets out from wherever the ramp has got to. */
void smf_player_move(const smf_player *player, smf_ramp *ramp, float target, float seconds);
/* Moves a slot's envelope over the attack, or over the release if `level` is 0. */
void smf_player_open(const smf_player *player, smf_slot *slot, float level);
/* The same for a key that is struck while it still sounds: it closes first, so that two notes are heard. */
void smf_player_reopen(const smf_player *player, smf_slot *slot, float level);
/* Closes it as fast as it can be without a click. */
void smf_player_cut(const smf_player *player, smf_slot *slot);

/* The same, but gently, for a note that must give up its voice. */
void smf_player_shed(const smf_player *player, smf_slot *slot);

/* Hits all ring in the first slot. This opens it, and gives them. */
smf_strikes *smf_mixer_strikes(smf_player *player);

/* As smf_player_set, but leaves the keys as they are. */
void smf_mixer_set(smf_player *player, int parameter, float value);
/* A parameter's value at a controller's position, 0 to 1. */
float smf_mixer_value_at(const smf_player *player, int parameter, float position);
/* Gives every parameter its first value. */
void smf_mixer_init(smf_player *player);
/* As smf_player_render, but leaves what has been posted. */
void smf_mixer_render(smf_player *player, const float *const *signals, size_t count, float *audio);

/* ---- expression.c ---- */

/* The master of the zone that a channel is in, which may be itself, or -1 if it is in none. */
int smf_master_of(const smf_player *player, int channel);
int smf_is_member(const smf_player *player, int channel);
/* Whether a pedal would hold this key if it were up. */
int smf_is_pedalled(const smf_player *player, const smf_key *key);
/* The velocity that a strike has under the channel's soft pedal. */
float smf_softened(const smf_player *player, int channel, float velocity);

/* A member channel belongs to the keys that are down on it. Those keep what it last gave them once they are up,
   since by then it may be getting ready for another note. */
void smf_touch_keys(smf_player *player);

/* Moves a slot's bend, volume and timbre to those of its key. Returns its velocity, raised by any pressure. */
float smf_express(smf_player *player, smf_slot *slot);

/* ---- keyboard.c ---- */

/* NULL unless it is down or on a pedal. */
smf_key *smf_keyboard_find(smf_player *player, int64_t id);

/* A key that is down already is struck again, and its next release still ends it, so that none can hang.
   NULL if no octave of it is in the model's range. */
smf_key *smf_keyboard_press(smf_player *player, int64_t id, int channel, float pitch, float velocity);
void smf_keyboard_lift(smf_player *player, int64_t id);
/* Lifts a channel's keys. `at_once` also cuts its sound, whatever the pedal or the release. */
void smf_keyboard_lift_all(smf_player *player, int channel, int at_once);

/* Brings the voices into line with the keys and channels. Call it after any change to those. */
void smf_keyboard_update(smf_player *player);

/* ---- midi.c ---- */

/* Assigns the mod wheel, and nothing else. */
void smf_midi_init(smf_player *player);
/* Cuts every key, and forgets the wheels, pedals, modes and zones. */
void smf_midi_restart(smf_player *player);

#endif
