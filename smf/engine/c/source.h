/* A source: one sound of a model at its full rate. It is the carriers, and any output stage after them.

   The stage has one form for every kind of sound. Two signals, which are the carriers or else an earlier note's
   harmonics and white noise, each pass through an equaliser that the clock sets. They are then mixed, with any tones, and their peaks
   rounded off. Hits have such a pair for each strike, and a note has its own, for its noise. */
#ifndef SMF_SOURCE_H
#define SMF_SOURCE_H

#include "carrier.h"
#include "clock.h"
#include "earlier_harmonics.h"
#include "grains.h"
#include "notes.h"
#include "strikes.h"

#define SMF_USUAL_RATE 2
#define SMF_MOST_RATE 50
#define SMF_LEAST_SPEED 0.25f
#define SMF_MOST_SPEED 4

typedef struct {
    smf_clock clock;
    smf_setting setting; /* from the clock's last tick */
    smf_partials partials;
    uint64_t noise;
    float turn[2], turn_step[2]; /* on their way to the setting's */
    smf_bank banks[2], ghosts[2]; /* the ghosts are those of a note that a strike has cut short */
    uint32_t ghost_left;          /* samples until that has faded */
    smf_grain grains[2];
    int plays_grains; /* in place of its carriers, during this tick */
} smf_stage;

typedef struct {
    const smf_model *model;
    int channels; /* 1 where the model's are alike, whatever was asked for */
    int carrier_count;
    smf_carrier *carriers[SMF_CARRIED_STRIKES];
    smf_strikes *strikes; /* NULL unless the model plays hits */
    smf_playing playing[SMF_TICK]; /* the caller's, for each sample of a span, if it has notes */
    int is_distant;       /* the caller's */
    smf_note *note;       /* NULL unless it has notes with partials */
    uint64_t stage_seed;
    smf_stage stage;
    float rows[SMF_CHUNK * SMF_MAX_CONTROLS], life[SMF_CHUNK], pace[SMF_CHUNK]; /* the caller's, for each sample of a chunk */
    float tempo;                                                                /* as smf_player_sync gives it */
    float audio[2][SMF_CHUNK];
    float carrier_rows[SMF_CHUNK * SMF_MAX_CONTROLS], carrier_audio[SMF_CARRIED_STRIKES][SMF_CHUNK];
    float phases[SMF_TICK]; /* of the partials, for each of the carrier's steps */
} smf_source;

/* Returns 0 if out of memory. Release it either way. The source must be all zeros before. */
int smf_source_init(smf_source *source, const smf_model *model, int channels, float temperature);
void smf_source_release(smf_source *source);
void smf_source_restart(smf_source *source, uint64_t seed);

/* Settles the carriers at the controls' initial values, so that no key has to wait for that. */
void smf_source_settle(smf_source *source);
/* Goes back to where it had settled. Any `variation` but 0 gives another take from there. */
void smf_source_rewind(smf_source *source, uint64_t variation);

/* For a model that is struck. `is_heard` says whether what it plays now must be faded out. */
void smf_source_strike(smf_source *source, float velocity, int is_heard);

/* In dB, for comparing its notes. */
float smf_source_loudness(const smf_source *source, const float *position);

/* As smf_player_sync. */
void smf_source_sync(smf_source *source, float hertz, float phase);

/* The most samples, up to `count`, that one call can make. With an output stage it ends at the next tick. */
size_t smf_source_span(const smf_model *model, size_t since_tick, size_t count);

/* Fills each source's `audio` from its `rows` and `life`. They share passes over the weights, and so `since_tick`:
   the samples played so far, modulo SMF_TICK. `count` is at most what smf_source_span allows. */
void smf_sources_render(smf_source *const *sources, int source_count, size_t since_tick, size_t count);

/* In place of that, for samples that nobody hears: notes and hits age, and any other sound waits. It reads only the
   first of `rows`. */
void smf_source_pass(smf_source *source, size_t since_tick, size_t count);

/* As smf_sources_render, for one source whose `carrier_audio` the caller has filled. Hits share its first channel. */
void smf_source_shape(smf_source *source, size_t since_tick, size_t count);

#endif
