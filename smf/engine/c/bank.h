/* An equaliser that takes a level for each of 32 bands, from 50 Hz to 20 kHz, and an upper edge.

   It is a chain of minimum-phase sections, not a sum of bands: it is exactly flat when the levels are, does not
   smear a click, and can follow a slope of any depth. Sections overlap, so their gains come from the levels
   through the inverse of that overlap (Välimäki and Liski, 2017). */
#ifndef SMF_BANK_H
#define SMF_BANK_H

#include "kernels.h"

#define SMF_FULL_RATE 48000
#define SMF_BANDS 32
#define SMF_TICK_RATE ((float)SMF_FULL_RATE / SMF_TICK)
#define SMF_NEPERS_PER_DB 0.11512925f
#define SMF_BANK_DELAY (SMF_CHAIN_LENGTH - 1)

typedef struct {
    const smf_kernels *kernels;
    float tangent[SMF_BANDS], damping[SMF_BANDS];
    float inverse[SMF_BANDS][SMF_BANDS]; /* [level][section] */
} smf_bank_design;

typedef struct {
    smf_chain chain;
    float top_hz; /* 0 until it is first set */
    float edge;   /* its tangent */
} smf_bank;

void smf_bank_design_init(smf_bank_design *design);
float smf_band_hz(int band);
/* Where a frequency lies among the bands, from 0 for the lowest to 1 for the highest. */
float smf_band_position(float hertz);

/* Moves to `gain` times these levels, in dB, over the next SMF_TICK samples. The first call jumps there. */
void smf_bank_set(smf_bank *bank, const smf_bank_design *design, const float *levels, float top_hz, float gain);

/* The power gain of a bank that has been set once, at each frequency whose tan(π f / SMF_FULL_RATE) is given. */
void smf_bank_power(const smf_bank *bank, const double *tangents, size_t count, float *power);

#endif
