/* What other threads have posted to a player, which it takes in before it renders. */
#include <string.h>

#include "atomics.h"
#include "player.h"

/* A word of 0 is an empty place. So a value is kept with its bits inverted, which only a NaN would leave 0. */
void smf_player_post(smf_player *p, int parameter, float value) {
    uint32_t bits;
    if (parameter < 0 || parameter >= SMF_ALL_PARAMETERS || isnan(value)) return;
    memcpy(&bits, &value, sizeof bits);
    SMF_WRITE(p->inbox.values[parameter], ~bits);
}

int smf_player_post_midi(smf_player *p, int status, int data1, int data2) {
    smf_inbox *inbox = &p->inbox;
    uint32_t place;
    do {
        uint32_t taken = SMF_READ(inbox->taken); /* first, so that it cannot be past `place` */
        place = SMF_READ(inbox->claimed);
        if (place - taken >= SMF_MAX_POSTED) return 0;
    } while (!SMF_REPLACE(inbox->claimed, place, place + 1));
    SMF_WRITE(inbox->messages[place % SMF_MAX_POSTED], (uint32_t)(1 << 24 | (status & 255) << 16 | (data1 & 255) << 8 | (data2 & 255)));
    return 1;
}

/* The messages are counted before the values are read, so that a strike never comes before a value posted ahead of it.
   One whose place is claimed but still empty waits for the next render, with those behind it. */
static void take_in(smf_player *p) {
    smf_inbox *inbox = &p->inbox;
    uint32_t claimed = SMF_READ(inbox->claimed), word;
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++) {
        float value;
        if (!SMF_READ(inbox->values[i])) continue;
        word = ~SMF_SWAP(inbox->values[i], 0);
        memcpy(&value, &word, sizeof value);
        smf_player_set(p, i, value);
    }
    for (uint32_t at = SMF_READ(inbox->taken); at != claimed && (word = SMF_SWAP(inbox->messages[at % SMF_MAX_POSTED], 0));) {
        SMF_WRITE(inbox->taken, ++at);
        smf_player_midi(p, word >> 16 & 255, word >> 8 & 255, word & 255);
    }
}

void smf_player_render(smf_player *p, const float *const *signals, size_t count, float *audio) {
    take_in(p);
    smf_mixer_render(p, signals, count, audio);
}
