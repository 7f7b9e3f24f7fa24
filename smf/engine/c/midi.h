/* MIDI 1.0 channel messages, with MPE. */
#ifndef SMF_MIDI_H
#define SMF_MIDI_H

#include "mixer.h"

/* Assigns the mod wheel, and nothing else. */
void smf_midi_init(smf_player *player);
/* Cuts every key, and forgets the wheels, pedals, modes and zones. */
void smf_midi_restart(smf_player *player);
/* Gives a zone, 0 for the lower or 1 for the upper, so many member channels. None ends it. */
void smf_midi_set_zone(smf_player *player, int zone, int members);

#endif
