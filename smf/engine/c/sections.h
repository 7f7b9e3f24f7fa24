/* Finds the parts of a model file, of any format. Each lies within the file, but nothing in it has been checked. */
#ifndef SMF_SECTIONS_H
#define SMF_SECTIONS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SMF_HEAD_BYTES 44
#define SMF_CONTROL_BYTES 44
#define SMF_INCONSISTENT "its header is inconsistent"

enum { SMF_HEAD, SMF_CONTROLS, SMF_KEPT, SMF_WEIGHTS, SMF_SCATTER, SMF_FEEDBACK, SMF_KNEES, SMF_TEXTURE, SMF_TABLE, SMF_NOTES, SMF_TITLE, SMF_CORNERS, SMF_CREDITS, SMF_PARTS };

typedef struct {
    const uint8_t *at; /* NULL if the file lacks the part */
    size_t size;
} smf_span;

/* Returns NULL, or the reason why the file cannot be read. `parts` must be all zeros before. */
const char *smf_find_parts(const uint8_t *bytes, size_t size, smf_span parts[SMF_PARTS]);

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
