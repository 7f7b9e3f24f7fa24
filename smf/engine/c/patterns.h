/* Patterns: what a hit or a machine has besides a carrier. Each sound has its partials, and takes of its levels in time.
   Every sound keeps like partials in like slots, so a mix of sounds has one set of them, which glide. */
#ifndef SMF_PATTERNS_H
#define SMF_PATTERNS_H

#include "model.h"

/* The sounds that count at a position. */
typedef struct {
    int count;
    const smf_sound *sounds[SMF_MAX_CORNERS];
    float weights[SMF_MAX_CORNERS]; /* which sum to 1 */
} smf_mix;

/* Sinusoids, which are made a tick at a time. */
typedef struct {
    float phases[SMF_PARTIALS], steps[SMF_PARTIALS]; /* in cycles, and cycles a sample */
    float amplitudes[2][2][SMF_PARTIALS];            /* of mid and side, real and imaginary, as last reached */
    float audio[2][SMF_TICK];
} smf_sinusoids;

/* `head` takes the values that a node of SMF_MIXES has before its weights. */
void smf_mix_at(const smf_model *model, const float *position, smf_mix *mix, float *head);

static inline const smf_take *smf_takes_of(const smf_model *model, const smf_sound *sound) {
    return model->patterns.takes + (size_t)sound->first_take;
}

/* Adds `weight` times a take's levels in dB, at a share of its length. It is `stretch` times as long as it was
   recorded, and its slack takes that up. */
void smf_take_add(const smf_model *model, const smf_take *take, float share, float stretch, float weight, float *levels);

/* Fills `audio`, moving to these amplitudes. A partial that is too high to play must have none. */
void smf_sinusoids_tick(smf_sinusoids *s, const smf_kernels *kernels, int channels, float amplitudes[2][2][SMF_PARTIALS]);

#endif
