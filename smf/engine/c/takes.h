/* The GAN's takes of a note's movement. A note goes from one to another at random, so that it never repeats. */
#ifndef SMF_TAKES_H
#define SMF_TAKES_H

#include "model.h"

#define SMF_TAKE_TICKS 8       /* of a frame */
#define SMF_TAKE_STAY 2048     /* ticks in one take */
#define SMF_TAKE_CROSSING 256  /* the first of those, during which the last one fades */

typedef struct {
    const uint8_t *takes[2]; /* the latest, and the one before. NULL at first */
    uint32_t starts[2], ticks;
} smf_moves;

/* Of a node around a place in the tables, or of the next pitch's. */
static inline const uint8_t *smf_choose_take(const smf_table *table, const float *place, uint64_t *random) {
    size_t node = 0;
    for (uint32_t c = 0; c < table->controls; c++) {
        float last = table->sides[c] - 1.0f, chance = c ? smf_uniform(random) : 2 * smf_uniform(random) - 0.5f;
        node = node * table->sides[c] + (size_t)smf_clamp(place[c] * last + chance, 0, last);
    }
    return (const uint8_t *)table->nodes + node * table->width;
}

/* Adds each partial's movement, and returns the pitch's. Harmonics past the take's, and then the strays, have a lower one's
   from another time. */
static inline float smf_add_take(const uint8_t *take, uint32_t tick, float weight, float *moves) {
    enum { EACH = SMF_TAKE_CHANNELS - 1 };
    float later = (float)(tick % SMF_TAKE_TICKS) / SMF_TAKE_TICKS, values[SMF_PARTIALS / EACH + 1][SMF_TAKE_CHANNELS];
    for (uint32_t row = 0, frame = tick / SMF_TAKE_TICKS; row <= SMF_PARTIALS / EACH; row++, frame += 101) {
        const uint8_t *now = take + frame % SMF_TAKE_FRAMES * SMF_TAKE_CHANNELS, *next = take + (frame + 1) % SMF_TAKE_FRAMES * SMF_TAKE_CHANNELS;
        for (int i = 0; i < SMF_TAKE_CHANNELS; i++) values[row][i] = weight / 20 * ((float)(now[i] - 128) + later * (float)(next[i] - now[i]));
    }
    for (int row = 0; row < SMF_NOTE_HARMONICS / EACH; row++)
        for (int i = 0; i < EACH; i++) moves[SMF_STRAYS + row * EACH + i] += values[row][1 + i];
    for (int i = SMF_NOTE_HARMONICS / EACH * EACH; i < SMF_NOTE_HARMONICS; i++)
        moves[SMF_STRAYS + i] += values[SMF_NOTE_HARMONICS / EACH][1 + i % EACH];
    for (int i = 0; i < SMF_STRAYS; i++) moves[i] += values[SMF_PARTIALS / EACH][i];
    return values[0][0];
}

/* Moves on by a tick, and adds as above. Each movement has a deviation of 1. */
static inline float smf_moves_tick(smf_moves *m, const smf_table *table, const float *place, uint64_t *random, float *moves) {
    if (!m->takes[0] || ++m->ticks == SMF_TAKE_STAY) {
        m->takes[1] = m->takes[0];
        m->starts[1] = m->starts[0] + m->ticks;
        m->takes[0] = smf_choose_take(table, place, random);
        m->starts[0] = (uint32_t)(smf_random(random) % (SMF_TAKE_FRAMES * SMF_TAKE_TICKS));
        m->ticks = 0;
    }
    int crosses = m->takes[1] && m->ticks < SMF_TAKE_CROSSING;
    float angle = (float)(SMF_PI / 2 / SMF_TAKE_CROSSING) * m->ticks;
    float pitch = smf_add_take(m->takes[0], m->starts[0] + m->ticks, crosses ? sinf(angle) : 1, moves);
    return crosses ? pitch + smf_add_take(m->takes[1], m->starts[1] + m->ticks, cosf(angle), moves) : pitch;
}

#endif
