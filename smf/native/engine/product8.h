/* The int8 product, after vectors.h and a definition of

       ints add_dots(ints sums, ints bytes, ints weights)

   which adds to each lane the dot product of its four bytes and four weights. Neither is ever -128. An
   instruction that wants unsigned bytes defines BYTE_OFFSET as 128, and one that wants pairs of 16 bits
   defines WIDEN to load and widen half a vector of weights. */
#ifndef BYTE_OFFSET
#define BYTE_OFFSET 0
#endif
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
        for (size_t i = 0; i < width; i++) widened[i] = (int16_t)whole_number(values[i] * (scale * SMF_WIDE_FINENESS));
        return;
    }
    if (!fine) {
        for (size_t i = 0; i < width; i++) first[i] = (uint8_t)(whole_number(values[i] * scale) + BYTE_OFFSET);
        return;
    }
    for (size_t i = 0; i < width; i++) {
        int whole = whole_number(values[i] * scale);
        first[i] = (uint8_t)(whole + BYTE_OFFSET);
        second[i] = (uint8_t)(whole_number((values[i] * scale - whole) * SMF_FINENESS) + BYTE_OFFSET);
    }
}

INLINE void tile8(int rows, int vectors, size_t n, size_t k, const int8_t *bytes, const int8_t *weights,
                  const int32_t *totals, int32_t *out) {
    ints sums[4][8], zero = {0};
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = -BYTE_OFFSET * load_ints(totals + j * LANES);
    for (size_t p = 0; p < k; p += RUN, weights += RUN * SMF_PANEL) {
        ints inputs[4];
        UNROLLED for (int i = 0; i < rows; i++) {
            int32_t four;
            memcpy(&four, bytes + ((i * k + p) << WIDE), sizeof four);
            inputs[i] = zero + four;
        }
        UNROLLED for (int j = 0; j < vectors; j++) {
            ints loaded = (ints)WIDEN(weights + RUN * j * LANES);
            if (rows > 1) KEEP(loaded);
            if (j * LANES % 16 == 0) PREFETCH((uintptr_t)weights + RUN * j * LANES + 4096);
            UNROLLED for (int i = 0; i < rows; i++) sums[i][j] = add_dots(sums[i][j], inputs[i], loaded);
        }
    }
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) {
            ints sum = sums[i][j];
            memcpy(out + i * n + j * LANES, &sum, sizeof sum);
        }
}

#define TILES8(rows, vectors)                                                                      \
    for (; i + rows <= m; i += rows)                                                               \
        for (size_t j = 0; j < SMF_PANEL; j += (vectors) * LANES)                                  \
            tile8(rows, vectors, n, k, bytes + (i * k << WIDE), weights + first * k + RUN * j, totals + first + j, \
                  sums + i * n + first + j)

/* A panel stays in the first-level cache while every row uses it. */
TARGET static void product8(size_t m, size_t n, size_t k, const int8_t *bytes, const int8_t *weights,
                            const int32_t *totals, int32_t *sums) {
    for (size_t first = 0; first < n; first += SMF_PANEL) {
        size_t i = 0;
        TILES8(4, TILE);
        TILES8(2, AT_MOST_A_PANEL(4));
        TILES8(1, AT_MOST_A_PANEL(8));
    }
}

TARGET static void rescale(size_t width, const int32_t *sums, const int32_t *fine, float step, const float *steps,
                           const float *bias, float *values) {
    for (size_t i = 0; i < width; i += LANES) {
        vec sum = TO_FLOATS(load_ints(sums + i));
        if (fine) sum += TO_FLOATS(load_ints(fine + i)) * (1.0f / SMF_FINENESS);
        store(values + i, sum * (step * load(steps + i)) + load(bias + i));
    }
}
