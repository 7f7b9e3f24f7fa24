/* Lets a rendered file end where its sound does. */
#include "../c/mixer.h"

/* Whether it will give only zeros until its next key. */
SMF_API int smf_player_has_ended(const smf_player *player) { return smf_mixer_is_silent(player); }
