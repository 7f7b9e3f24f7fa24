/* The int8 product of a pruned matrix, which reads only the blocks that were kept. product8.h includes this. */
#define BLOCK_VECTORS (SMF_BLOCK / LANES)

/* One strip of outputs. `voices` and `parts` are constants, as in tile8. */
INLINE void strip8(int voices, int parts, const smf_dense *dense, const smf_rows *rows, float *out, size_t voice,
                   size_t output, const uint16_t *list, const int8_t *weights) {
    const size_t k = dense->inputs;
    const int height = voices * parts;
    ints sums[4][MOST_VECTORS];
    start8(height, BLOCK_VECTORS, dense, output, sums);
    for (size_t block = 1; block <= list[0]; block++) {
        const int8_t *bytes = rows->bytes + voice * 2 * k + ((size_t)list[block] << WIDE);
        UNROLLED for (size_t p = 0; p < SMF_BLOCK; p += RUN, weights += RUN * SMF_BLOCK)
            add_run(height, parts, BLOCK_VECTORS, bytes + (p << WIDE), k, weights, sums);
    }
    finish8(voices, parts, BLOCK_VECTORS, dense, rows, out, voice, output, sums);
}

#define STRIPS8(height, parts) \
    for (; voice + height <= voices; voice += height) strip8(height, parts, dense, rows, out, voice, output, list, weights)

INLINE void pruned_product8(const smf_dense *dense, const smf_rows *rows, size_t voices, float *out) {
    const uint16_t *list = dense->kept;
    const int8_t *weights = dense->bytes;
    for (size_t output = 0; output < dense->outputs; output += SMF_BLOCK) {
        size_t voice = 0;
        if (!WIDE && rows->has_fine) {
            if (BLOCK_VECTORS <= TILE) STRIPS8(2, 2);
            STRIPS8(1, 2);
        } else {
            if (BLOCK_VECTORS <= TILE) STRIPS8(4, 1);
            STRIPS8(2, 1);
            STRIPS8(1, 1);
        }
        weights += list[0] * SMF_BLOCK * SMF_BLOCK;
        list += list[0] + 1;
    }
}
