/* The keys that are down or on a pedal, and the voices that play them. */
#ifndef SMF_KEYBOARD_H
#define SMF_KEYBOARD_H

#include "mixer.h"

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

#endif
