/* A note: partials, each with its own ratio, level and movement, and white noise under an equaliser. It counts its ticks
   from its own strike, so its attack is the same wherever that falls. */
#ifndef SMF_NOTES_H
#define SMF_NOTES_H

#include "clock.h"
#include "shapes.h"
#include "takes.h"

typedef struct {
    smf_blend blend; /* these four are for `velocity`, the clock's position and `row` */
    smf_shape shape;
    smf_row rows[2];
    float velocity;
    size_t row;

    smf_sinusoids partials, ghost; /* left and right. The ghost is of a note that a strike has cut short */
    int ghost_ticks, is_struck;    /* the second is set from a strike until its first tick */
    float pitch, age, amplitudes[SMF_PARTIALS], beat_phases[SMF_PARTIALS], sway_phase;
    smf_moves moves;
    float ringing[SMF_PARTIALS], ringing_kept[SMF_PARTIALS], ringing_power; /* of its earlier strikes; and after each tick */

    uint64_t noise;
    smf_bank banks[2]; /* mid and side; all zeros while they are silent */
    float audio[2][SMF_TICK];
    size_t unplayed; /* samples of that */
} smf_note;

/* A note starts as all zeros. `is_heard` says whether what it plays now must be faded out, or ring on. */
void smf_note_strike(smf_note *note, smf_clock *clock, float velocity, int is_heard);

/* In dB, the most that is still to come of it. */
float smf_note_loudness(const smf_note *note, const smf_clock *clock, const smf_model *model, const float *position);

/* Makes the next tick's left and right, once the clock has followed the controls. With no channels it only ages. */
void smf_note_tick(smf_note *note, smf_clock *clock, const smf_model *model, float pitch, smf_playing playing, int channels);

#endif
