/* A loaded model, as the rest of the engine sees it. docs/formats.md says what each value means. */
#ifndef SMF_MODEL_H
#define SMF_MODEL_H

#include "bank.h"
#include "blocks.h"
#include "table.h"

#define SMF_MAX_LAYERS 8
#define SMF_MAX_CONTROL_HARMONICS 32
#define SMF_CUES 5
#define SMF_MAX_SWELLS 32
#define SMF_NOTE_AGES 48
#define SMF_RELEASE_AGES 8
#define SMF_NOTE_HARMONICS 96
#define SMF_STRAYS (SMF_PARTIALS - SMF_NOTE_HARMONICS) /* a note's first partials, which need be near no harmonic */
#define SMF_SWAYS 8 /* the cosine and sine of a phase, and of its multiples */
#define SMF_TAKE_FRAMES 512
#define SMF_TAKE_CHANNELS 32
#define SMF_MAX_SIDE 128
#define SMF_LEVEL_STEP_DB 0.625f /* of a note's bytes for a band */
#define SMF_LOWEST_DB (-140.0f)
#define SMF_AGES 32 /* of an earlier note, whose carrier is its first harmonics */
#define SMF_MAX_VELOCITIES 8
#define SMF_MAX_WAVES 32
#define SMF_CHUNK 128 /* the most samples that are made at once. No sample of a lower rate needs more than 48 */

#define SMF_ROWS 128  /* of a take's levels */
#define SMF_ORDERS 64 /* a machine's first partials, which follow its cycle */
#define SMF_LOUDNESSES 16
#define SMF_HIGHEST_PARTIAL_HZ 21000

/* The tables over the controls. Those before the contour hold floats, it holds 16-bit numbers, and the rest bytes. */
enum {
    SMF_SCATTER,  /* shares of `scatter` */
    SMF_FEEDBACK, /* gains on the previous sample */
    SMF_KNEES,    /* the level above which a contour's peaks are rounded off */
    SMF_EVENTS,   /* the latest time to start from, and then each event's time, cue and size */
    SMF_WARP,     /* where a note's tables are read, for each control after the first */
    SMF_MIXES,    /* a head, and then the weight of each sound that has a pattern */
    SMF_TRAITS, SMF_COURSES, SMF_CONTOUR, SMF_SHAPES, SMF_SPECTRA, SMF_MOVES, SMF_TABLES
};

/* Where each part of a contour's node starts. The swells' depths follow its head. */
enum {
    SMF_NODE_LIFT = SMF_BANDS, SMF_NODE_SKEW = 2 * SMF_BANDS, SMF_NODE_WIDTH = 3 * SMF_BANDS, SMF_NODE_SHARE = 4 * SMF_BANDS,
    SMF_NODE_TOP = 5 * SMF_BANDS, SMF_NODE_HEAD, SMF_NODE_UNIT = 256
};

/* A note's node has a course and a spectrum for each layer, which are stored as they stand. The last row of each is its
   steady tone's. An earlier note has the first traits, and a shape. */
enum { SMF_DECAY, SMF_FADE, SMF_VIBRATO_CENTS, SMF_VIBRATO_HZ, SMF_WANDER_CENTS, SMF_TOP_HZ, SMF_LIFETIME, SMF_TRAIT_COUNT };
enum { SMF_DRIVEN = SMF_TRAIT_COUNT, SMF_NOISE_BALANCE, SMF_NOISE_WIDTH, SMF_NOTE_TRAITS };

typedef struct {
    float traits[SMF_NOTE_TRAITS], levels[SMF_NOTE_AGES + 1], scoops[SMF_NOTE_AGES], log_ratios[SMF_PARTIALS];
} smf_course;

typedef struct {
    uint8_t shares[SMF_NOTE_AGES + 1][SMF_PARTIALS], noise[SMF_NOTE_AGES + 1][SMF_BANDS], release[SMF_RELEASE_AGES][SMF_BANDS];
    uint8_t depths[SMF_PARTIALS], sways[SMF_SWAYS][SMF_PARTIALS], beats[SMF_PARTIALS], places[3][SMF_PARTIALS], phases[SMF_PARTIALS];
} smf_spectrum;

#define SMF_ROW (2 * SMF_BANDS) /* levels of the partials, then of the noise */
#define SMF_SHAPE_BYTES ((SMF_AGES + 1) * SMF_ROW + SMF_BANDS)

/* The head of a mix. A hit's is what whitens its carrier. */
enum { SMF_CYCLE_HZ, SMF_CYCLE_WANDER, SMF_CYCLE_MEMORY, SMF_CYCLE_IS_LINEAR, SMF_CYCLE_HEAD, SMF_STRIKE_HEAD = SMF_BANDS + 1 };
enum { SMF_KEY_SILENT = 254, SMF_KEY_MIXED }; /* what a key plays, if not one of the sounds */

/* These two are stored as they stand. A tone's decay is how fast it wavers, and its onset how much. */
typedef struct {
    float first_take, takes, seconds, top_hz, balance, choke, position[SMF_MAX_AXES], loudnesses[SMF_LOUDNESSES], widths[SMF_BANDS];
    float log_hertz[SMF_PARTIALS], log_decays[SMF_PARTIALS], onsets[SMF_PARTIALS];
} smf_sound;

typedef struct {
    float velocity, times[SMF_ROWS], slack[SMF_ROWS], amplitudes[2][2][SMF_PARTIALS];
} smf_take;

typedef struct {
    size_t count; /* of sounds; 0 if the model has no patterns */
    const smf_sound *sounds;
    const smf_take *takes;
    const uint8_t *levels; /* [take][row][band] */
    uint8_t keys[128];
    const char *key_names[128];
} smf_patterns;

/* What moves the output stage's levels in time. A model with no clock has no output stage. */
typedef struct {
    enum { SMF_NO_CLOCK, SMF_BY_SWELLS, SMF_BY_AGE, SMF_BY_STRIKES } kind;
    uint32_t swells, layers;
    float swell_hz[SMF_MAX_SWELLS][2], velocities[SMF_MAX_VELOCITIES], ages[SMF_NOTE_AGES], slowest_fade;
    uint32_t rows; /* of a note's tables, at these pitches; 0 in any other model, or an earlier one */
    float pitches[SMF_MAX_SIDE], roots[256], band_shares[SMF_BANDS]; /* the last two are of each share's byte, and of white noise in dB */
    int is_wide, is_driven, has_release; /* whether any note is more than panned, sustains, or has a noise at its end */
} smf_clock_design;

typedef struct {
    uint32_t harmonics, size;
    size_t start; /* of the sample before phase 0 */
} smf_wave;

typedef struct {
    uint32_t carried; /* how many harmonics the carrier holds */
    float upsampler[3][SMF_UPSAMPLER_TAPS];
    float turns[2][SMF_LOW_HARMONICS]; /* the cosine and sine of each low harmonic's phase */
    uint32_t wave_count;
    smf_wave waves[SMF_MAX_WAVES];
    float *wave_samples; /* NULL if the model has no partials */
} smf_partials_design;

struct smf_model {
    smf_allocator allocator;
    const smf_kernels *kernels;
    smf_precision precision;
    uint32_t sample_rate, hidden, layers, control_count, taps, cues, control_harmonics, phase_harmonics, features;
    float emphasis, scale, tail, scatter;
    smf_control controls[SMF_MAX_CONTROLS];
    char units[SMF_MAX_CONTROLS][28];
    float log_ranges[SMF_MAX_CONTROLS]; /* log(max / min) of a logarithmic control, and 0 for any other */
    int pitched, timbre;                /* whether the first control is `pitch`; and the last, or -1 if that is */
    smf_dense input, from_input[SMF_MAX_LAYERS], from_state[SMF_MAX_LAYERS], output;
    float expanded[SMF_LEVELS]; /* the sample that each mu-law level stands for */
    uint32_t stride, channels;  /* `stride` is the full rate over the network's */
    smf_table tables[SMF_TABLES];
    smf_clock_design clock;
    smf_partials_design partials;
    smf_patterns patterns;
    smf_bank_design bank;
    float *grains; /* for distant textures. Only grains.c reads these two */
    uint32_t grain_state;
    const char *notes, *title, *corners[SMF_MAX_CORNERS], *credits;
};

/* Whether a key strikes and releases the sound itself, and does not only fade it in and out. */
static inline int smf_is_struck(const smf_model *model) { return model->clock.kind == SMF_BY_AGE; }

/* Whether its notes have partials of their own. An earlier model's are harmonics, and its controllers do as they did. */
static inline int smf_has_partials(const smf_model *model) { return model->clock.rows > 0; }

/* Where a note's tables are read, at a position. */
static inline void smf_warp(const smf_model *m, const float *position, float *place) {
    for (uint32_t c = 0; c < m->control_count; c++)
        place[c] = c && c <= m->tables[SMF_WARP].width ? smf_table_at(&m->tables[SMF_WARP], position, c - 1) : position[c];
}

/* In dB. Beyond the recorded layers only the level changes, by General MIDI's law. */
static inline float smf_beyond_layers(const smf_clock_design *t, float velocity) {
    return 40 * log10f(velocity / smf_clamp(velocity, t->velocities[0], t->velocities[t->layers - 1]));
}

static inline int smf_has_hits(const smf_model *model) { return model->clock.kind == SMF_BY_STRIKES; }
static inline size_t smf_mix_head(const smf_model *model) { return smf_has_hits(model) ? SMF_STRIKE_HEAD : SMF_CYCLE_HEAD; }

/* As smf_model_position, for a control that exists. */
static inline float smf_position(const smf_model *model, size_t control, float value) {
    const smf_control *c = &model->controls[control];
    value = smf_clamp(value, c->min, c->max);
    return model->log_ranges[control] ? logf(value / c->min) / model->log_ranges[control] : (value - c->min) / (c->max - c->min);
}

#endif
