/* A loaded model, as the rest of the engine sees it. */
#ifndef SMF_MODEL_H
#define SMF_MODEL_H

#include <math.h>

#include "bank.h"
#include "dense.h"
#include "smf.h"

#define SMF_PI 3.14159265358979323846
#define SMF_MAX_LAYERS 8
#define SMF_MAX_HIDDEN 1024
#define SMF_MAX_TAPS 3
#define SMF_MAX_MAP_SIDE 64
#define SMF_MAX_CONTROL_HARMONICS 32
#define SMF_MAX_PHASE_HARMONICS 64
#define SMF_MAX_FEATURES \
    (SMF_MAX_TAPS + SMF_MAX_CONTROLS * (1 + SMF_MAX_CONTROL_HARMONICS) + 2 * SMF_MAX_PHASE_HARMONICS)
#define SMF_MAX_SWELLS 32

/* A grid over the first two controls. */
typedef struct {
    uint32_t side; /* 0 if there is none */
    const float *values;
} smf_map;

/* Where each part of a texture contour's node starts. docs/formats.md says what they mean. */
enum {
    SMF_NODE_LIFT = SMF_BANDS, SMF_NODE_SKEW = 2 * SMF_BANDS, SMF_NODE_WIDTH = 3 * SMF_BANDS, SMF_NODE_SHARE = 4 * SMF_BANDS,
    SMF_NODE_TOP = 5 * SMF_BANDS, SMF_NODE_HEAD, SMF_NODE_UNIT = 256
};

typedef struct {
    uint32_t side, swells; /* `side` is 0 if there is no contour */
    float swell_hz[SMF_MAX_SWELLS][2];
    const int16_t *nodes; /* [side][side][SMF_NODE_HEAD + swells × SMF_BANDS] */
} smf_contour;

#define SMF_AGES 32
#define SMF_MAX_VELOCITIES 8
#define SMF_ROW (2 * SMF_BANDS) /* levels of the harmonics, then of the noise */
#define SMF_SHAPE_BYTES ((SMF_AGES + 1) * SMF_ROW + SMF_BANDS)
#define SMF_MAX_WAVES 32

/* What a note has besides its levels. docs/formats.md says what each means. */
enum { SMF_DECAY, SMF_FADE, SMF_VIBRATO_CENTS, SMF_VIBRATO_HZ, SMF_WANDER_CENTS, SMF_TOP_HZ, SMF_LIFETIME, SMF_TRAITS };

typedef struct {
    uint32_t harmonics, size;
    size_t start; /* of the sample before phase 0 */
} smf_wave;

/* Shapes and traits are [pitches][2 ends of timbre][layers]. */
typedef struct {
    uint32_t pitches, layers, harmonics; /* `pitches` is 0 if the model has no whole notes */
    float velocities[SMF_MAX_VELOCITIES], ages[SMF_AGES];
    float slowest_fade;
    smf_map warp; /* how far towards the second end of timbre each position lies, once the mesh has been evened out */
    const float *traits;
    const uint8_t *shapes;
    float upsampler[3][SMF_UPSAMPLER_TAPS];
    float turns[2][SMF_LOW_HARMONICS]; /* the cosine and sine of each low harmonic's phase */
    uint32_t wave_count;
    smf_wave waves[SMF_MAX_WAVES];
    float *wave_samples;
} smf_note_table;

struct smf_model {
    const smf_kernels *kernels;
    smf_precision precision;
    uint32_t sample_rate, hidden, layers, control_count, taps, control_harmonics, phase_harmonics, features;
    float emphasis, scale, tail, scatter;
    smf_map scatter_map, feedback_map; /* shares of `scatter`, and gains on the previous sample */
    smf_map knee_map;                  /* the level above which a texture's peaks are rounded off */
    smf_control controls[SMF_MAX_CONTROLS];
    smf_dense input, from_input[SMF_MAX_LAYERS], from_state[SMF_MAX_LAYERS], output;
    float expanded[SMF_LEVELS]; /* the sample that each mu-law level stands for */
    uint32_t stride, channels;  /* `stride` is the full rate over the network's */
    smf_contour contour;
    smf_note_table table;
    smf_bank_design bank;
    const char *notes, *title, *corners[4], *credits;
};

/* NaN gives `low`. */
static inline float smf_clamp(float value, float low, float high) {
    return value > high ? high : value > low ? value : low;
}

/* A control's value as a share of its range. */
static inline float smf_position(const smf_control *control, float value) {
    return (smf_clamp(value, control->min, control->max) - control->min) / (control->max - control->min);
}

/* Moves `value` towards `target`, 90% of the way in five ticks. Returns 0 if it was there already. */
static inline int smf_follow(float *value, float target, int jump) {
    if (*value == target) return 0;
    *value = jump || fabsf(target - *value) < 1e-4f ? target : *value + 0.35f * (target - *value);
    return 1;
}

/* For a position from 0 to 1 on a row of `count` nodes, two or more: the node before it, and how far past that. */
static inline size_t smf_cell(float position, uint32_t count, float *share) {
    size_t cell = (size_t)smf_clamp(position * (count - 1), 0, count - 2.0f);
    *share = position * (count - 1) - cell;
    return cell;
}

static inline float smf_map_at(const smf_map *map, float first, float second) {
    float down, across;
    const float *low = map->values + smf_cell(first, map->side, &down) * map->side + smf_cell(second, map->side, &across);
    const float *high = low + map->side;
    float before = low[0] + across * (low[1] - low[0]), after = high[0] + across * (high[1] - high[0]);
    return before + down * (after - before);
}

/* Unchanged up to the knee, and never past the ceiling. NaN gives 0. */
static inline float smf_round_off(float sample, float knee, float ceiling) {
    float over = fabsf(sample) - knee;
    return over <= 0 ? sample : over > 0 ? copysignf(knee + (ceiling - knee) * tanhf(over / (ceiling - knee)), sample) : 0;
}

#endif
