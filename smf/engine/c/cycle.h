/* The clock of a machine, which runs beside a texture's swells: the phase of its cycle, and its tones. */
#ifndef SMF_CYCLE_H
#define SMF_CYCLE_H

#include "patterns.h"

typedef struct {
    uint64_t random;
    smf_mix mix;
    float head[SMF_CYCLE_HEAD];
    float phase, lateness; /* in cycles; and how much longer than most this one is, in deviations */
    float speed, tempo;    /* the tempo is in hertz, and 0 unless a host gives the time */
    /* Each tone's frequency, or for an order its ratio to the cycle; how fast it wavers, and by what share of its power */
    float hertz[SMF_PARTIALS], haste[SMF_PARTIALS], wavering[SMF_PARTIALS];
    float amplitudes[2][2][SMF_PARTIALS]; /* of mid and side, real and imaginary */
    float bands[SMF_PARTIALS], gains[SMF_PARTIALS], tuned_hz; /* where each lies, and what moving there has done to it */
    float noise[2][2][SMF_PARTIALS];   /* real and imaginary, smoothed once and twice */
    int has_begun;
    smf_sinusoids tones;
} smf_machine;

/* It starts as all zeros. */
void smf_cycle_start(smf_machine *cycle, uint64_t seed);
void smf_cycle_move(smf_machine *cycle, const smf_model *model, const float *position, int channels);

/* Makes the next tick of its tones, and gives the `levels` in dB that it adds to the carrier's `colour`. */
void smf_cycle_tick(smf_machine *cycle, const smf_model *model, float life, int channels, const float *colour, float *levels);

#endif
