/* The float product, after vectors.h. MULTIPLY_ADD may give its operands another meaning. */
#ifndef MULTIPLY_ADD
#define MULTIPLY_ADD(sum, a, b) ((sum) + (a) * (b))
#endif

/* `rows` and `vectors` are constants wherever this is called, so the sums stay in registers. */
INLINE void tile(int rows, int vectors, size_t n, size_t k, const float *a, size_t a_row, size_t a_column,
                 const float *b, const float *bias, float *c, size_t c_row) {
    vec sums[4][12];
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = load((bias ? bias : c + i * c_row) + j * LANES);
    for (size_t p = 0; p < k; p++, a += a_column, b += n)
        UNROLLED for (int j = 0; j < vectors; j++) {
            vec loaded = load(b + j * LANES);
            if (rows > 1) KEEP(loaded);
            UNROLLED for (int i = 0; i < rows; i++) sums[i][j] = MULTIPLY_ADD(sums[i][j], all(a[i * a_row]), loaded);
        }
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < vectors; j++) store(c + i * c_row + j * LANES, sums[i][j]);
}

#define TILE_AT(rows, vectors) \
    tile(rows, vectors, n, k, a + i * a_row, a_row, a_column, b + j, bias ? bias + j : NULL, c + i * c_row + j, c_row)

TARGET static void product(size_t m, size_t n, size_t k, const float *a, size_t a_row, size_t a_column,
                           const float *b, const float *bias, float *c, size_t c_row) {
    size_t tiled = m - m % 4, i, j;
    for (j = 0; j + TILE * LANES <= n; j += TILE * LANES)
        for (i = 0; i < tiled; i += 4) TILE_AT(4, TILE);
    for (; j < n; j += LANES)
        for (i = 0; i < tiled; i += 4) TILE_AT(4, 1);
    for (i = tiled; i < m; i++) {
        for (j = 0; j + 12 * LANES <= n; j += 12 * LANES) TILE_AT(1, 12);
        for (; j + 4 * LANES <= n; j += 4 * LANES) TILE_AT(1, 4);
        for (; j < n; j += LANES) TILE_AT(1, 1);
    }
}
