/* Reads a note's shape from the tables: a blend of the nodes around its controls, in the two layers around its velocity. */
#ifndef SMF_SHAPES_H
#define SMF_SHAPES_H

#include "model.h"

#define SMF_STEADY_ROW SMF_NOTE_AGES

/* The nodes that count. Each is one layer's. */
typedef struct {
    size_t count;
    const smf_course *courses[2 * SMF_MAX_CORNERS];
    const smf_spectrum *spectra[2 * SMF_MAX_CORNERS];
    float weights[2 * SMF_MAX_CORNERS];
    float place[SMF_MAX_CONTROLS]; /* in the tables */
    float beyond;                  /* dB, for a velocity beyond the layers */
} smf_blend;

/* What does not change with age. */
typedef struct {
    float traits[SMF_NOTE_TRAITS], peak_db, ratios[SMF_PARTIALS];
    float depths[SMF_PARTIALS], sways[SMF_SWAYS][SMF_PARTIALS]; /* as shares of the amplitude */
    float swayed[SMF_PARTIALS];                         /* the variance of the second */
    float beats[SMF_PARTIALS];                          /* in cycles a tick */
    float gains[3][SMF_PARTIALS];                       /* of the left, and of the right's real and imaginary parts */
    int sways_at_all;
} smf_shape;

/* One age. */
typedef struct {
    float level, scoop, roots[SMF_PARTIALS], noise[SMF_BANDS]; /* the roots' fourth powers sum to 1 */
} smf_row;

void smf_blend_at(const smf_model *model, const float *position, float velocity, smf_blend *blend);
void smf_blend_shape(const smf_blend *blend, smf_shape *shape);
void smf_blend_row(const smf_model *model, const smf_blend *blend, size_t row, smf_row *made);
/* In dB. An age below 0 stands for the steady tone. */
float smf_blend_level(const smf_model *model, const smf_blend *blend, float age);
/* Raises noise levels to those of the release, so many seconds into it. Returns 0 once that is over. */
int smf_blend_release(const smf_blend *blend, float seconds, float gain_db, float *noise);
/* In cycles, from the node that counts for most. */
void smf_blend_phases(const smf_blend *blend, float *phases);

#endif
