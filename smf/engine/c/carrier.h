/* A carrier: the network's own sound, at the model's own rate. */
#ifndef SMF_CARRIER_H
#define SMF_CARRIER_H

#include "model.h"

typedef struct smf_carrier smf_carrier;

/* NULL if out of memory. Free it with smf_release, and seed it before it plays. */
smf_carrier *smf_carrier_new(const smf_model *model, float temperature);
void smf_carrier_restart(smf_carrier *carrier, uint64_t seed);

/* Keeps where it is, and goes back there. Any `change` but 0 gives other draws from then on. */
void smf_carrier_mark(smf_carrier *carrier);
void smf_carrier_rewind(smf_carrier *carrier, uint64_t change);

/* Its events come from the controls that it is given next, and not from where it has been. */
void smf_carrier_leap(smf_carrier *carrier);

/* From now on each call takes a phase for each sample from the start of `phases`, in place of its own. */
void smf_carrier_drive(smf_carrier *carrier, const float *phases);

/* Each carrier has a row of controls for each sample. A carrier's first call also settles it. */
void smf_carriers_render(smf_carrier *const *carriers, int carrier_count, const float *const *controls, size_t count,
                         float *const *audio);
void smf_carrier_follow(smf_carrier *carrier, const float *controls, const uint8_t *levels, size_t count,
                        float *logits);

#endif
