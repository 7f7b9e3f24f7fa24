/* An earlier note's partials, each with an amplitude of 1. The carrier holds the low harmonics, and waves read at the same phase
   the rest. */
#ifndef SMF_EARLIER_HARMONICS_H
#define SMF_EARLIER_HARMONICS_H

#include "model.h"

#define SMF_CARRIER_DELAY (SMF_UPSAMPLER_TAPS / 2) /* in the carrier's steps */
#define SMF_SPAN_STEPS (SMF_TICK / 3 + SMF_WIDTH_MULTIPLE) /* room for a span's steps and the one before, in whole vectors */

typedef struct {
    double phase, speed; /* in cycles, and cycles a step */
    float carried, low;  /* how many of the low harmonics the carrier holds, and how many there are */
    uint32_t wave;
    float next_share; /* of the wave after it */
} smf_cycle;

typedef struct {
    float pitch;     /* that `cycle` was worked out for */
    smf_cycle cycle; /* for the carrier's next step */
    /* These two hold the past, and then a span's steps. The upper harmonics wait for the upsampler. */
    smf_cycle cycles[SMF_CARRIER_DELAY + 1 + SMF_TICK / 3];
    float history[SMF_UPSAMPLER_TAPS + SMF_SPAN_STEPS];
    float comb[2][SMF_LOW_HARMONICS]; /* each of the carrier's harmonics, as cosine and sine */
    float comb_steps;                 /* since the pitch last leapt */
} smf_partials;

/* Makes the waves and the upsampler. Returns 0 if out of memory. Free `wave_samples` with smf_release. */
int smf_partials_design_init(smf_partials_design *design, float lowest_pitch, const smf_allocator *allocator);

/* Sets the comb to flat harmonics. The partials must be all zeros before. */
void smf_partials_start(smf_partials *partials, const smf_partials_design *design);

/* Moves on to the span's next `step` of the carrier, at a MIDI pitch. Returns its phase, which the carrier is to follow. */
float smf_partials_step(smf_partials *partials, const smf_model *model, size_t step, float pitch);

/* Makes a span of up to SMF_TICK samples, of which the first is `offset` samples after one of the carrier's steps. `audio`
   must have room for SMF_TICK. */
void smf_partials_run(smf_partials *partials, const smf_model *model, size_t offset, const float *carrier, size_t count, float *audio);

#endif
