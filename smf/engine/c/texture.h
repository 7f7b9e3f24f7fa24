/* The output stage of a texture: gives flat carriers their colour, slow motion and width. */
#ifndef SMF_TEXTURE_H
#define SMF_TEXTURE_H

#include "model.h"
#include "swell.h"

typedef struct {
    uint64_t random;
    int started;
    float position[2], life; /* smoothed */
    float node[SMF_NODE_HEAD + SMF_MAX_SWELLS * SMF_BANDS]; /* the contour at `position` */
    float shares[2][SMF_BANDS], gains[2]; /* of mid and side: in dB by band, and overall */
    float turn[2], turn_step[2];          /* the cosine and sine by which the two carriers become mid and side */
    float drift; /* the motion's power over its expected value, as a mean over the last several seconds */
    float knee;  /* at `position` */
    smf_swell swells[SMF_MAX_SWELLS];
    smf_bank banks[2];
} smf_texture;

void smf_texture_restart(smf_texture *texture, const smf_model *model, uint64_t seed);

/* Call it before every SMF_TICK samples. `position` is that of the two controls, from 0 to 1. */
void smf_texture_tick(smf_texture *texture, const smf_model *model, int channels, const float *position, float life);

/* Turns each channel's carrier, at the full rate, into its sound. */
void smf_texture_run(smf_texture *texture, const smf_model *model, int channels, size_t count, float *const *audio);

#endif
