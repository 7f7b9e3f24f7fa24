/* A distant texture's carriers: grains from a store that the network has played beforehand, at places all over the
   controls. A carrier is flat in colour, so a cut makes no click, and a grain keeps its crackles and drops. */
#ifndef SMF_GRAINS_H
#define SMF_GRAINS_H

#include "model.h"

typedef struct {
    uint64_t random;
    const float *next;
    uint32_t left;
    float sign;
} smf_grain;

/* Whether smf_model_prepare_distant has filled its store. */
int smf_has_grains(const smf_model *model);

/* Plays a carrier at a position of the controls. `grain` starts as all zeros but for `random`. */
void smf_grains_play(smf_grain *grain, const smf_model *model, const float *position, size_t count, float *carrier);

#endif
