/* What a channel, its MPE zone and a note's own touch do to a voice. */
#ifndef SMF_EXPRESSION_H
#define SMF_EXPRESSION_H

#include "mixer.h"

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

#endif
