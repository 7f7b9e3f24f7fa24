/* A source: one sound of a model at its full rate. It is the carriers, and any output stage after them. */
#ifndef SMF_SOURCE_H
#define SMF_SOURCE_H

#include "carrier.h"
#include "note.h"
#include "texture.h"

typedef struct {
    const smf_model *model;
    int channels; /* 1 where the model's are alike, whatever was asked for */
    smf_carrier *carriers[2];
    uint64_t stage_seed;
    union {
        smf_texture texture;
        smf_note note;
    };
    float rows[SMF_CHUNK * SMF_MAX_CONTROLS], life[SMF_CHUNK]; /* the caller's controls, for each sample of a chunk */
    float audio[2][SMF_CHUNK];
    float carrier_rows[SMF_CHUNK * SMF_MAX_CONTROLS], carrier_audio[2][SMF_CHUNK];
    smf_cycle cycles[SMF_TICK]; /* of a note, for each of the carrier's steps */
    float phases[SMF_TICK];
} smf_source;

/* Returns 0 if out of memory. Release it either way. The source must be all zeros before. */
int smf_source_init(smf_source *source, const smf_model *model, int channels, float temperature);
void smf_source_release(smf_source *source);
void smf_source_restart(smf_source *source, uint64_t seed);

/* Settles the carriers at the controls' initial values, so that no key has to wait for that. */
void smf_source_settle(smf_source *source);
/* Goes back to where it had settled. Any `variation` but 0 gives another take from there. */
void smf_source_rewind(smf_source *source, uint64_t variation);

/* The most samples, up to `count`, that one call can make. With an output stage it ends at the next tick. */
size_t smf_source_span(const smf_model *model, size_t clock, size_t count);

/* Fills each source's `audio` from its `rows` and `life`. They share passes over the weights, and so one clock:
   the samples played so far, modulo SMF_TICK. `count` is at most what smf_source_span allows. */
void smf_sources_render(smf_source *const *sources, int source_count, size_t clock, size_t count);

/* The same for one source whose `carrier_audio` has been filled by the caller. */
void smf_source_shape(smf_source *source, size_t clock, size_t count);

#endif
