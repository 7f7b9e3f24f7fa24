/* The int8 product, after vectors.h and a definition of

       ints add_dots(ints sums, ints bytes, ints weights)

   which adds to each lane the dot product of its four bytes and four weights. Neither is ever -128. An
   instruction that wants unsigned bytes defines BYTE_OFFSET as 128. Every instruction set gives the same sums. */
#ifndef BYTE_OFFSET
#define BYTE_OFFSET 0
#endif

#define PANEL_VECTORS (SMF_PANEL / LANES)
#define AT_MOST_A_PANEL(vectors) ((vectors) < PANEL_VECTORS ? (vectors) : PANEL_VECTORS)

TARGET static void quantise(size_t width, const float *values, float scale, int8_t *bytes, int8_t *fine) {
    uint8_t *first = (uint8_t *)bytes, *second = (uint8_t *)fine;
    if (!fine) {
        for (size_t i = 0; i < width; i++) first[i] = (uint8_t)((int)(values[i] * scale + 128.5f) - 128 + BYTE_OFFSET);
        return;
    }
    for (size_t i = 0; i < width; i++) {
        float raised = values[i] * scale + 128.5f;
        int whole = (int)raised;
        first[i] = (uint8_t)(whole - 128 + BYTE_OFFSET);
        second[i] = (uint8_t)((int)((raised - whole) * SMF_FINENESS + 1.5f) - 128 + BYTE_OFFSET);
    }
}

INLINE void tile8(int rows, int vectors, size_t n, size_t k, const int8_t *bytes, const int8_t *weights,
                  const int32_t *totals, int32_t *out) {
    ints sums[4][8], zero = {0};
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = -BYTE_OFFSET * load_ints(totals + j * LANES);
    for (size_t p = 0; p < k; p += 4, weights += 4 * SMF_PANEL) {
        ints loaded[8];
        UNROLLED for (int j = 0; j < vectors; j++) {
            loaded[j] = load_ints(weights + 4 * j * LANES);
            KEEP(loaded[j]);
            if (j * LANES % 16 == 0) PREFETCH((uintptr_t)weights + 4 * j * LANES + 4096);
        }
        UNROLLED for (int i = 0; i < rows; i++) {
            int32_t four;
            memcpy(&four, bytes + i * k + p, sizeof four);
            UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = add_dots(sums[i][j], zero + four, loaded[j]);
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
            tile8(rows, vectors, n, k, bytes + i * k, weights + first * k + 4 * j, totals + first + j, sums + i * n + first + j)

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
