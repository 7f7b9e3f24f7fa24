/* A texture's events. Each sets off a cue, which fades, and the network hears the cues and plays the event. */
#ifndef SMF_CUES_H
#define SMF_CUES_H

#include "model.h"

#define SMF_CUE_DECAY 0.98f
#define SMF_CUE_RUN 2048 /* samples between leaps. Events keep their places in a burst, and no rhythm is replayed */
#define SMF_MOST_CUE_SIZE 8.0f

typedef struct {
    float levels[SMF_CUES], time;
    const float *event, *end;
    uint32_t left;
} smf_cues;

/* To a random time in one of the nodes around a position. A nearer node is the likelier. */
static inline void smf_cues_leap(smf_cues *cues, const smf_table *table, const float *position, uint64_t *random) {
    size_t node = 0;
    for (uint32_t c = 0; c < table->controls; c++) {
        float last = table->sides[c] - 1.0f;
        node = node * table->sides[c] + (size_t)smf_clamp(position[c] * last + smf_uniform(random), 0, last);
    }
    const float *values = (const float *)table->nodes + node * table->width;
    cues->time = floorf(smf_uniform(random) * values[0]);
    cues->end = values + table->width;
    cues->left = SMF_CUE_RUN;
    for (cues->event = values + 1; cues->event < cues->end && cues->event[0] < cues->time;) cues->event += 3;
}

/* Writes one sample's SMF_CUES features. `cues` starts as zeros. */
static inline void smf_cues_next(smf_cues *cues, const smf_table *table, const float *position, uint64_t *random, float *out) {
    if (!cues->left) smf_cues_leap(cues, table, position, random);
    for (int i = 0; i < SMF_CUES; i++) cues->levels[i] = cues->levels[i] > 1e-6f ? SMF_CUE_DECAY * cues->levels[i] : 0;
    for (; cues->event < cues->end && cues->event[0] <= cues->time; cues->event += 3)
        cues->levels[(int)fminf(cues->event[1], SMF_CUES - 1)] += fminf(cues->event[2], SMF_MOST_CUE_SIZE);
    for (int i = 0; i < SMF_CUES; i++) out[i] = cues->levels[i];
    cues->left--;
    cues->time++;
}

#endif
