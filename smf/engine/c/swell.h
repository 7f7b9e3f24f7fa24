/* A random curve that swings from side to side, with a new height and length for each swing. Its variance is 1.
   Unlike filtered noise it is bounded, and it never stays on one side for long. */
#ifndef SMF_SWELL_H
#define SMF_SWELL_H

#include <math.h>

#include "random.h"

#define SMF_SWELL_HEIGHT 1.31f

typedef struct {
    float from, to, progress, speed;
} smf_swell;

/* `low` and `high` bound its cycles for each step. */
static inline float smf_swell_step(smf_swell *s, float low, float high, uint64_t *random) {
    if ((s->progress += s->speed) >= 1) {
        s->from = s->to;
        s->to = copysignf(SMF_SWELL_HEIGHT * (0.2f + 1.6f * smf_uniform(random)), -s->from);
        s->speed = 2 * (low + (high - low) * smf_uniform(random));
        s->progress = 0;
    }
    return s->from + (s->to - s->from) * s->progress * s->progress * (3 - 2 * s->progress);
}

/* Somewhere along its way. */
static inline void smf_swell_start(smf_swell *s, float low, float high, uint64_t *random) {
    s->to = smf_uniform(random) - 0.5f;
    for (int turn = 0; turn < 2; turn++) {
        s->progress = 1;
        smf_swell_step(s, low, high, random);
    }
    s->progress = smf_uniform(random);
}

#endif
