/* The int8 product, after vectors.h and a definition of

       ints add_dots(ints sums, ints bytes, ints weights)

   which adds to each lane the dot product of its four bytes and four weights. Neither is ever -128. An
   instruction that wants unsigned bytes defines BYTE_OFFSET, and one that wants pairs of 16 bits
   defines WIDEN to load and widen half a vector of weights. LARGEST is a value's limit, if that is not 127. */
#include "dense.h"

#ifndef BYTE_OFFSET
#define BYTE_OFFSET 0
#endif
#ifndef LARGEST
#define LARGEST 127
#endif
#define FINENESS (2 * LARGEST) /* a value's second byte counts in steps this much finer than its first */
#ifdef WIDEN
#define WIDE 1
#else
#define WIDE 0
#define WIDEN load_ints
#endif
#define RUN (4 >> WIDE)

#define PANEL_VECTORS (SMF_PANEL / LANES)
#define AT_MOST_A_PANEL(vectors) ((vectors) < PANEL_VECTORS ? (vectors) : PANEL_VECTORS)

INLINE int32_t whole_number(float value) {
    int32_t word;
    value += ROUNDER;
    memcpy(&word, &value, sizeof word);
    return word - ROUNDER_BITS;
}

TARGET static void quantise(size_t width, const float *values, float scale, int8_t *bytes, int8_t *fine) {
    uint8_t *first = (uint8_t *)bytes, *second = (uint8_t *)fine;
    if (WIDE) {
        int16_t *widened = (int16_t *)bytes;
        for (size_t i = 0; i < width; i++) widened[i] = (int16_t)whole_number(values[i] * scale);
        return;
    }
    if (!fine) {
        for (size_t i = 0; i < width; i++) first[i] = (uint8_t)(whole_number(values[i] * scale) + BYTE_OFFSET);
        return;
    }
    for (size_t i = 0; i < width; i++) {
        int whole = whole_number(values[i] * scale);
        first[i] = (uint8_t)(whole + BYTE_OFFSET);
        second[i] = (uint8_t)(whole_number((values[i] * scale - whole) * FINENESS) + BYTE_OFFSET);
    }
}

/* A value is in `parts` bytes. The three counts are constants wherever this is called, so the sums stay in registers. */
INLINE void tile8(int voices, int parts, int vectors, const smf_dense *dense, const smf_rows *rows, float *out,
                  size_t voice, size_t output) {
    const size_t k = dense->inputs, n = dense->outputs, in_panel = output % SMF_PANEL;
    const int8_t *weights = dense->bytes + (output - in_panel) * k + RUN * in_panel;
    const int8_t *bytes = rows->bytes + voice * 2 * k;
    const int height = voices * parts;
    ints sums[4][8], zero = {0};
    UNROLLED for (int i = 0; i < height; i++)
        UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = -BYTE_OFFSET * load_ints(dense->totals + output + j * LANES);
    for (size_t p = 0; p < k; p += RUN, weights += RUN * SMF_PANEL) {
        ints inputs[4];
        UNROLLED for (int i = 0; i < height; i++) {
            int32_t four;
            memcpy(&four, bytes + (i / parts * 2 + i % parts) * k + (p << WIDE), sizeof four);
            inputs[i] = zero + four;
        }
        UNROLLED for (int j = 0; j < vectors; j++) {
            ints loaded = (ints)WIDEN(weights + RUN * j * LANES);
            if (height > 1) KEEP(loaded);
            UNROLLED for (int i = 0; i < height; i++) sums[i][j] = add_dots(sums[i][j], inputs[i], loaded);
        }
    }
    const float *steps = dense->steps, *bias = dense->bias;
    UNROLLED for (int i = 0; i < voices; i++) {
        float step = rows->steps[voice + i];
        UNROLLED for (int j = 0; j < vectors; j++) {
            size_t at = output + j * LANES;
            vec sum = TO_FLOATS(sums[i * parts][j]);
            if (parts > 1) sum += TO_FLOATS(sums[i * parts + 1][j]) * (1.0f / FINENESS);
            if (at < n) store(out + (voice + i) * n + at, sum * (step * load(steps + at)) + load(bias + at));
        }
    }
}

#define TILES8(height, parts, vectors)                                  \
    for (; voice + height <= voices; voice += height)                   \
        for (size_t j = 0; j < SMF_PANEL; j += (vectors) * LANES)       \
            tile8(height, parts, vectors, dense, rows, out, voice, first + j)

/* A panel stays in the first-level cache while every voice uses it. */
TARGET static void product8(const smf_dense *dense, const smf_rows *rows, size_t voices, float *out) {
    for (size_t first = 0; first < dense->outputs; first += SMF_PANEL) {
        size_t voice = 0;
        if (!WIDE && rows->has_fine) {
            TILES8(2, 2, TILE);
            TILES8(1, 2, AT_MOST_A_PANEL(4));
        } else {
            TILES8(4, 1, TILE);
            TILES8(2, 1, AT_MOST_A_PANEL(4));
            TILES8(1, 1, AT_MOST_A_PANEL(8));
        }
    }
}
