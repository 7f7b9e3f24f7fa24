/* A player on a sound device. PortAudio calls straight into here, so Python's lock never holds up the sound;
   events arrive through a ring with one writer and one reader. */
#include <stdlib.h>

#include "../c/atomics.h"
#include "../c/smf.h"

enum { RING = 4096, FIRST_STATUS = 0x80, OUTPUT_UNDERFLOW = 4, CONTINUE = 0 };

typedef struct {
    int what; /* a parameter, or from 0x80 a MIDI status */
    float first, second;
} event;

typedef struct {
    smf_player *player;
    uint32_t sent, taken, dropouts;
    event ring[RING];
} smf_live;

SMF_API smf_live *smf_live_new(smf_player *player) {
    smf_live *live = calloc(1, sizeof *live);
    if (!live) return NULL;
    live->player = player;
    return live;
}

SMF_API void smf_live_free(smf_live *live) { free(live); }

/* Returns 0 if the ring is full. */
SMF_API int smf_live_send(smf_live *live, int what, float first, float second) {
    if (live->sent - SMF_READ(live->taken) == RING) return 0;
    live->ring[live->sent % RING] = (event){what, first, second};
    SMF_WRITE(live->sent, live->sent + 1);
    return 1;
}

SMF_API uint32_t smf_live_dropouts(smf_live *live) { return SMF_READ(live->dropouts); }

/* A PaStreamCallback for interleaved float32, with the player's channels. Every event sent before it starts is heard
   in its block. */
SMF_API int smf_live_callback(const void *input, void *output, unsigned long frames, const void *times,
                              unsigned long flags, void *data) {
    (void)input, (void)times;
    smf_live *live = data;
    float *audio = output;
    uint32_t sent = SMF_READ(live->sent);
    for (uint32_t i = live->taken; i != sent; i++) {
        const event *e = &live->ring[i % RING];
        if (e->what < FIRST_STATUS) smf_player_set(live->player, e->what, e->first);
        else smf_player_midi(live->player, e->what, (int)e->first, (int)e->second);
    }
    SMF_WRITE(live->taken, sent);
    if (flags & OUTPUT_UNDERFLOW) SMF_WRITE(live->dropouts, live->dropouts + 1);
    smf_player_render(live->player, NULL, frames, audio);
    return CONTINUE;
}
