/* MIDI 1.0 channel messages, with MPE, and the parameters that they and the caller set. */
#ifndef SMF_MIDI_H
#define SMF_MIDI_H

#include "mixer.h"

/* Assigns the mod wheel, and nothing else. */
void smf_midi_init(smf_player *player);
/* Cuts every key, and forgets the wheels, pedals, modes and zones. */
void smf_midi_restart(smf_player *player);

#endif
