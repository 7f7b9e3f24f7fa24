/* The int8 product, after vectors.h and a definition of

       ints add_dots(ints sums, ints bytes, ints weights)

   which adds to each lane the dot product of its four bytes and four weights. Neither is ever -128. An
   instruction that wants unsigned bytes defines BYTE_OFFSET, and one that wants pairs of 16 bits
   defines WIDEN to load and widen half a vector of weights. LARGEST is a value's limit, if that is not 127. */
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

#if LANES > 1
typedef uint8_t low_bytes __attribute__((vector_size(LANES)));
typedef int16_t low_halves __attribute__((vector_size(2 * LANES)));
#define NARROWED(words, type) __builtin_convertvector(words, type)
#else
typedef uint8_t low_bytes;
typedef int16_t low_halves;
#define NARROWED(words, type) (type)(words)
#endif

#ifndef STORE_BYTES
#define STORE_BYTES store_low_bytes
INLINE void store_low_bytes(uint8_t *to, ints words) {
    low_bytes narrowed = NARROWED(NARROWED(words, low_halves), low_bytes);
    memcpy(to, &narrowed, sizeof narrowed);
}
#endif

INLINE void store_halves(int8_t *to, ints words) {
    low_halves narrowed = NARROWED(words, low_halves);
    memcpy(to, &narrowed, sizeof narrowed);
}

INLINE ints whole_numbers(vec values) {
    values += ROUNDER;
    return load_ints(&values) - ROUNDER_BITS;
}

TARGET static void quantise(size_t width, const float *values, float scale, int8_t *bytes, int8_t *fine) {
    for (size_t i = 0; i < width; i += LANES) {
        vec value = load(values + i);
        ints whole = whole_numbers(value * scale);
        if (WIDE) store_halves(bytes + 2 * i, whole);
        else STORE_BYTES((uint8_t *)bytes + i, whole + BYTE_OFFSET);
        if (!WIDE && fine) STORE_BYTES((uint8_t *)fine + i, whole_numbers((value * scale - TO_FLOATS(whole)) * FINENESS) + BYTE_OFFSET);
    }
}

#define MOST_VECTORS 16

/* In these four, a value is in `parts` bytes, and `height` is voices × parts. The counts are constants wherever they are
   called, so the sums stay in registers. */
INLINE void start8(int height, int vectors, const smf_dense *dense, size_t output, ints sums[4][MOST_VECTORS]) {
    UNROLLED for (int i = 0; i < height; i++)
        UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = -BYTE_OFFSET * load_ints(dense->totals + output + j * LANES);
}

/* Vectors past the first panel are the next one's. */
INLINE void add_run(int height, int parts, int vectors, const int8_t *bytes, size_t k, const int8_t *weights,
                    ints (*sums)[MOST_VECTORS]) {
    ints inputs[4], zero = {0};
    UNROLLED for (int i = 0; i < height; i++) {
        int32_t four;
        memcpy(&four, bytes + (i / parts * 2 + i % parts) * k, sizeof four);
        inputs[i] = zero + four;
    }
    UNROLLED for (int j = 0; j < vectors; j++) {
        ints loaded = (ints)WIDEN(weights + j / PANEL_VECTORS * SMF_PANEL * k + RUN * (j % PANEL_VECTORS) * LANES);
        if (height > 1) KEEP(loaded);
        UNROLLED for (int i = 0; i < height; i++) sums[i][j] = add_dots(sums[i][j], inputs[i], loaded);
    }
}

INLINE void finish8(int voices, int parts, int vectors, const smf_dense *dense, const smf_rows *rows, float *out, size_t voice,
                    size_t output, ints sums[4][MOST_VECTORS]) {
    const size_t n = dense->outputs;
    const float *steps = dense->steps, *bias = dense->bias;
    UNROLLED for (int i = 0; i < voices; i++) {
        float step = rows->steps[voice + i];
        UNROLLED for (int j = 0; j < vectors; j++) {
            size_t at = output + j * LANES;
            vec sum = TO_FLOATS(sums[i * parts][j]);
            if (parts > 1) sum += TO_FLOATS(sums[i * parts + 1][j]) * (1.0f / FINENESS);
            if (vectors * LANES <= SMF_WIDTH_MULTIPLE || at < n)
                store(out + (voice + i) * n + at, sum * (step * load(steps + at)) + load(bias + at));
        }
    }
}

INLINE void tile8(int voices, int parts, int vectors, const smf_dense *dense, const smf_rows *rows, float *out,
                  size_t voice, size_t output) {
    const size_t k = dense->inputs, in_panel = output % SMF_PANEL;
    const int8_t *weights = dense->bytes + (output - in_panel) * k + RUN * in_panel;
    const int8_t *bytes = rows->bytes + voice * 2 * k;
    ints sums[4][MOST_VECTORS];
    start8(voices * parts, vectors, dense, output, sums);
    for (size_t p = 0; p < k; p += RUN, weights += RUN * SMF_PANEL)
        add_run(voices * parts, parts, vectors, bytes + (p << WIDE), k, weights, sums);
    finish8(voices, parts, vectors, dense, rows, out, voice, output, sums);
}

/* The int8 product of a pruned matrix, which reads only the blocks that were kept. */
#define BLOCK_VECTORS (SMF_BLOCK / LANES)

/* One strip of outputs. `voices` and `parts` are constants, as in tile8. */
INLINE void strip8(int voices, int parts, const smf_dense *dense, const smf_rows *rows, float *out, size_t voice,
                   size_t output, const uint16_t *list, const int8_t *weights) {
    const size_t k = dense->inputs;
    const int height = voices * parts;
    /* With so few sums, each product would wait for the last. So runs take turns at several, which are added at the end. */
    const int ways = LANES == 16 && height < 4 ? 4 / height : 1;
    ints sums[4][MOST_VECTORS], zero = {0};
    start8(height, BLOCK_VECTORS, dense, output, sums);
    UNROLLED for (int i = height; i < ways * height; i++) sums[i][0] = zero;
    for (size_t block = 1; block <= list[0]; block++) {
        const int8_t *bytes = rows->bytes + voice * 2 * k + ((size_t)list[block] << WIDE);
        UNROLLED for (size_t p = 0; p < SMF_BLOCK; p += RUN, weights += RUN * SMF_BLOCK)
            add_run(height, parts, BLOCK_VECTORS, bytes + (p << WIDE), k, weights, sums + p / RUN % ways * height);
    }
    UNROLLED for (int i = height; i < ways * height; i++) sums[i % height][0] += sums[i][0];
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

#define TILES8(height, parts, vectors)                                  \
    for (; voice + height <= voices; voice += height)                   \
        for (size_t j = 0; j < width; j += (vectors) * LANES)           \
            tile8(height, parts, vectors, dense, rows, out, voice, first + j)

#define PANELS8(height, parts, panels)                                            \
    for (; first + panels * SMF_PANEL <= dense->outputs; first += panels * SMF_PANEL) \
    tile8(height, parts, panels * 4, dense, rows, out, 0, first)

/* A panel stays in the first-level cache while every voice uses it. */
TARGET static void product8(const smf_dense *restrict dense, const smf_rows *restrict rows, size_t voices, float *restrict out) {
    if (dense->kept) {
        pruned_product8(dense, rows, voices, out);
        return;
    }
    size_t first = 0;
    /* One or two voices are too few sums to keep the widest vectors busy, so they take several panels at once. */
    if (PANEL_VECTORS == 4 && LANES == 16 && voices <= 2) {
        if (voices == 2 && !rows->has_fine) PANELS8(2, 1, 3);
        if (voices == 1 && rows->has_fine) PANELS8(1, 2, 3);
        if (voices == 1 && !rows->has_fine) {
            if (dense->outputs % (3 * SMF_PANEL)) PANELS8(1, 1, 4);
            PANELS8(1, 1, 3);
        }
    }
    for (; first < dense->outputs; first += SMF_PANEL) {
        size_t voice = 0, width = dense->outputs - first < SMF_PANEL ? dense->outputs - first : SMF_PANEL;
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
