#ifndef SMF_KEYBOARD_H
#define SMF_KEYBOARD_H

#include "mixer.h"

/* Assigns the mod wheel, and nothing else. */
void smf_keyboard_init(smf_player *player);
/* Forgets the keys, wheels and pedals. */
void smf_keyboard_restart(smf_player *player);

#endif
