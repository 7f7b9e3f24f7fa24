/* Finds the parts of a model file. Each lies within the file, but nothing in it has been checked. */
#ifndef SMF_SECTIONS_H
#define SMF_SECTIONS_H

#include <string.h>

#include "model.h"

#define SMF_HEAD_BYTES 44
#define SMF_CONTROL_BYTES 44
#define SMF_INCONSISTENT "its header is inconsistent"

/* The first parts are the tables' nodes, and the last are text. */
enum {
    SMF_HEAD = SMF_TABLES, SMF_CONTROLS, SMF_UNITS, SMF_KEPT, SMF_WEIGHTS, SMF_RATES, SMF_VELOCITIES, SMF_TIMES, SMF_HARMONICS,
    SMF_PITCHES, SMF_SOUNDS, SMF_TAKES, SMF_TAKE_LEVELS, SMF_KEYS, SMF_NOTES, SMF_KEY_NAMES, SMF_TITLE, SMF_CORNERS, SMF_CREDITS, SMF_PARTS
};

typedef struct {
    const uint8_t *at; /* NULL if the file lacks the part */
    size_t size;
} smf_span;

/* These four return NULL, or the reason why the file cannot be read. `parts` and `tables` must be all zeros before. */
const char *smf_open_file(const uint8_t *bytes, size_t size, uint32_t *version, smf_span *body);
/* A part whose tag is NULL is not looked for. */
const char *smf_find_sections(smf_span body, const char *const tags[SMF_PARTS], smf_span parts[SMF_PARTS]);
/* Also gives each table its sides and width. */
const char *smf_find_parts(smf_span body, smf_span parts[SMF_PARTS], smf_table tables[SMF_TABLES]);
/* The same for formats 1 to 3, in earlier_sections.c. */
const char *smf_find_earlier_parts(smf_span body, uint32_t version, smf_span parts[SMF_PARTS], smf_table tables[SMF_TABLES]);

/* Moves so many bytes from the front of `rest` to `part`, or returns 0 if there are fewer. */
static inline int take(smf_span *rest, uint64_t size, smf_span *part) {
    if (size > rest->size) return 0;
    *part = (smf_span){rest->at, (size_t)size};
    *rest = (smf_span){rest->at + size, rest->size - (size_t)size};
    return 1;
}

static inline uint32_t next_u32(const uint8_t **at) {
    const uint8_t *p = *at;
    *at += 4;
    return p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline float next_float(const uint8_t **at) {
    uint32_t word = next_u32(at);
    float value;
    memcpy(&value, &word, sizeof value);
    return value;
}

/* As the header states it, or 0 if that is not a header or is too many. */
static inline uint32_t stated_controls(smf_span head) {
    if (head.size != SMF_HEAD_BYTES) return 0;
    head.at += 12;
    uint32_t count = next_u32(&head.at);
    return count <= SMF_MAX_CONTROLS ? count : 0;
}

static inline int within(double value, double low, double high) { return value >= low && value <= high; }

/* Returns 0 unless all are within the limits. */
static inline int read_floats(smf_span floats, double low, double high, float *values) {
    for (size_t i = 0; i < floats.size / 4; i++) {
        float value = next_float(&floats.at);
        if (!within(value, low, high)) return 0;
        values[i] = fabsf(value) < 1e-12f ? 0 : value; /* so that no product is a denormal */
    }
    return 1;
}

#endif
