/* Products of 16-bit integers, which x86 multiplies twice as fast as floats. Each matrix is scaled by its largest value.
   The file that includes this has included vectors.h, and defines FORMAT, TALLEST, ROWS_AT_ONCE and four functions.

   A packed matrix is [strip][rows / 2][SMF_BLOCK columns] words, each holding two rows' values, with the rows padded to
   whole blocks. After that each strip has a list: a count, and then the blocks that it keeps. */

enum { STRIP_VECTORS = SMF_BLOCK / LANES };
enum { WORDS = SMF_BLOCK / 2, BLOCKS_A_SUM = 16 };
#define LARGEST 2896.0f /* so that BLOCKS_A_SUM × SMF_BLOCK products fit in 31 bits */

static size_t blocks_in(size_t count) { return (count + SMF_BLOCK - 1) / SMF_BLOCK; }

static const float *strip_of(const smf_packed *m, size_t strip) { return m->words + strip * blocks_in(m->rows) * WORDS * SMF_BLOCK; }

static uint16_t *list_of(const smf_packed *m, size_t strip) {
    return (uint16_t *)strip_of(m, m->columns / SMF_BLOCK) + strip * (blocks_in(m->rows) + 1);
}

/* NaN if any value is, so that a training that diverges is still seen to. */
TARGET static float step_for(size_t count, const float *values) {
    ints highest[2] = {{0}, {0}};
    for (size_t i = 0; i + 2 * LANES <= count; i += 2 * LANES)
        UNROLLED for (int half = 0; half < 2; half++)
            highest[half] = greater(highest[half], load_ints(values + i + half * LANES) & INT32_MAX);
    ints lanes = greater(greater(highest[0], highest[1]), load_ints(values + count - LANES) & INT32_MAX);
    int32_t top = 0;
    for (int lane = 0; lane < LANES; lane++) top = lanes[lane] > top ? lanes[lane] : top;
    float peak;
    memcpy(&peak, &top, sizeof peak);
    return (peak + 1e-15f) / LARGEST;
}

TARGET static void pack(const smf_format *f, const float *from, smf_packed *to) {
    (void)f;
    size_t rows = to->rows, columns = to->columns;
    float scale = 1 / (to->step = step_for(rows * columns, from));
    for (size_t strip = 0; strip < columns / SMF_BLOCK; strip++) list_of(to, strip)[0] = 0;
    for (size_t block = 0; block < blocks_in(rows); block++)
        for (size_t strip = 0; strip < columns / SMF_BLOCK; strip++) {
            float *out = (float *)strip_of(to, strip) + block * WORDS * SMF_BLOCK;
            ints zero = {0}, any = zero;
            UNROLLED for (size_t row = block * SMF_BLOCK, p = 0; p < WORDS; p++, row += 2)
                UNROLLED for (size_t j = strip * SMF_BLOCK, v = 0; v < STRIP_VECTORS; v++, j += LANES, out += LANES) {
                    ints first = row < rows ? rounded(from + row * columns + j, scale) : zero;
                    ints second = row + 1 < rows ? rounded(from + (row + 1) * columns + j, scale) : zero;
                    ints words = (ints)(((bits)first & 0xFFFF) | (bits)second << 16);
                    store(out, (vec)words);
                    any |= words;
                }
            uint16_t *list = list_of(to, strip);
            if (!to->is_pruned || memcmp(&any, &zero, sizeof any)) list[++list[0]] = (uint16_t)block;
        }
}

/* Word p of row i's block n is at n × block + i × row + p × word. The last two are constants, and so become offsets. */
typedef struct {
    const float *words;
    size_t block, row, word;
} operand;

/* One strip of `rows` rows, which is a constant wherever this is called. */
INLINE void tile(size_t rows, operand a, const float *b, const uint16_t *blocks, size_t count, float step, const float *bias,
                 float *c, size_t c_row) {
    ints sums[TALLEST][STRIP_VECTORS], zero = {0};
    UNROLLED for (size_t i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < STRIP_VECTORS; j++) sums[i][j] = zero;
    for (size_t n = 0; n < count; n++) {
        const float *x = a.words + blocks[n] * a.block, *y = b + (size_t)blocks[n] * WORDS * SMF_BLOCK;
        __asm__("" : "+r"(x)); /* or GCC works each address out afresh */
        UNROLLED for (size_t p = 0; p < WORDS; p++) {
            ints strip[STRIP_VECTORS];
            UNROLLED for (int j = 0; j < STRIP_VECTORS; j++) strip[j] = load_ints(y + p * SMF_BLOCK + j * LANES);
            UNROLLED for (size_t i = 0; i < rows; i++) add_pairs(sums[i], x + i * a.row + p * a.word, strip);
        }
    }
    UNROLLED for (size_t i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < STRIP_VECTORS; j++)
            store(c + i * c_row + j * LANES, load((bias ? bias : c + i * c_row) + j * LANES) + TO_FLOATS(sums[i][j]) * step);
}

#define TILES(rows, condition) \
    for (; condition; i += rows) \
        tile(rows, (operand){a.words + i * a.row, a.block, a.row, a.word}, b, blocks, count, step, bias, c + i * c_row, c_row)

INLINE void add_strip(size_t m, operand a, const float *b, const uint16_t *list, float step, const float *bias, float *c,
                      size_t c_row) {
    size_t left = list[0];
    for (const uint16_t *blocks = list + 1; left || bias; blocks += BLOCKS_A_SUM, bias = NULL) {
        size_t count = left < BLOCKS_A_SUM ? left : BLOCKS_A_SUM, i = 0;
        TILES(TALLEST, i + TALLEST <= m && m - i != 8);
        TILES(4, i + 4 <= m);
        TILES(1, i < m);
        left -= count;
    }
}

/* A few rows at a time, which stay in the first-level cache while every strip passes them. */
TARGET static void multiply(const smf_format *f, size_t m, const float *a, const smf_packed *b, const float *bias, float *c,
                            float *scratch) {
    (void)f;
    size_t k = b->rows, n = b->columns;
    for (size_t rows; (rows = m < ROWS_AT_ONCE ? m : ROWS_AT_ONCE) > 0; m -= rows, a += rows * k, c += rows * n) {
        float step = step_for(rows * k, a), scale = 1 / step;
        for (size_t i = 0; i < rows; i++)
            for (size_t p = 0; p < k; p += SMF_BLOCK) narrow_block(a + i * k + p, scale, scratch + p / 2 * rows + i * WORDS);
        operand narrowed = {scratch, rows * WORDS, WORDS, 1};
        for (size_t j = 0; j < n; j += SMF_BLOCK)
            add_strip(rows, narrowed, strip_of(b, j / SMF_BLOCK), list_of(b, j / SMF_BLOCK), step * b->step,
                      bias ? bias + j : NULL, c + j, n);
    }
}

TARGET static void add_outer(const smf_format *f, const smf_packed *a, const smf_packed *b, const smf_packed *transpose, float *c) {
    (void)f;
    for (size_t i = 0; i < a->columns / SMF_BLOCK; i++) {
        operand turned = {strip_of(a, i), WORDS * SMF_BLOCK, 1, SMF_BLOCK};
        const uint16_t *kept = transpose ? list_of(transpose, i) : NULL;
        for (size_t n = 0; n < (kept ? kept[0] : b->columns / SMF_BLOCK); n++) {
            size_t j = kept ? kept[n + 1] : n;
            add_strip(SMF_BLOCK, turned, strip_of(b, j), list_of(b, j), a->step * b->step, NULL,
                      c + (i * b->columns + j) * SMF_BLOCK, b->columns);
        }
    }
}

const smf_format FORMAT = {.pack = pack, .multiply = multiply, .add_outer = add_outer};
