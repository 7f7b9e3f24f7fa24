/* The integration of PGHI: phase spreads from the loudest bins outward, by the trapezoid rule.

   Levels are sorted into buckets about 0.025 dB wide, so the "heap" takes constant time for each bin. */
#include <stdint.h>
#include <stdlib.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

enum { BUCKETS = 4096, NONE = -1 };
#define TURN 6.283185307179586

typedef struct {
    int32_t first[BUCKETS], *next; /* a linked list of bins for each bucket */
    uint64_t used[BUCKETS / 64], used_words;
} queue;

static int highest_bit(uint64_t word) {
#ifdef __GNUC__
    return 63 - __builtin_clzll(word);
#else
    int bit = 0;
    for (int shift = 32; shift; shift /= 2) bit += word >> (bit + shift) ? shift : 0;
    return bit;
#endif
}

static void push(queue *q, int32_t bin, int bucket) {
    q->next[bin] = q->first[bucket];
    q->first[bucket] = bin;
    q->used[bucket / 64] |= (uint64_t)1 << bucket % 64;
    q->used_words |= (uint64_t)1 << bucket / 64;
}

static int32_t pop(queue *q) {
    int word = highest_bit(q->used_words), bit = highest_bit(q->used[word]);
    int32_t bin = q->first[64 * word + bit];
    q->first[64 * word + bit] = q->next[bin];
    q->used[word] ^= (uint64_t)(q->next[bin] == NONE) << bit;
    q->used_words ^= (uint64_t)!q->used[word] << word;
    return bin;
}

typedef struct {
    queue peaks, frontier;
    int16_t *waiting; /* a bin's bucket, until it has a phase; then NONE */
    float *phase;
} field;

static inline void spread(field *f, int32_t from, int32_t to, const float *gradient, double half_step) {
    if (f->waiting[to] == NONE) return;
    double phase = f->phase[from] + half_step * ((double)gradient[from] + gradient[to]);
    f->phase[to] = (float)(phase - TURN * (int64_t)(phase * (1 / TURN)));
    push(&f->frontier, to, f->waiting[to]);
    f->waiting[to] = NONE;
}

/* Arrays are [frames][bins], and finite. Bins at or below `floor` keep the phase that they came with.
   Returns 0, or -1 if out of memory. */
EXPORTED int smf_integrate_phase(size_t frames, size_t bins, const float *level, const float *along_time,
                                 const float *along_frequency, float floor, float peak, float *phase) {
    if (frames * bins > INT32_MAX) return -1;
    int32_t count = (int32_t)(frames * bins), row = (int32_t)bins;
    field *f = calloc(1, sizeof *f + count * (2 * sizeof(int32_t) + sizeof(int16_t)));
    if (!f) return -1;
    f->peaks.next = (int32_t *)(f + 1);
    f->frontier.next = f->peaks.next + count;
    f->waiting = (int16_t *)(f->frontier.next + count);
    f->phase = phase;
    for (int i = 0; i < BUCKETS; i++) f->peaks.first[i] = f->frontier.first[i] = NONE;
    float scale = (BUCKETS - 1) / (peak - floor);
    for (int32_t i = 0; i < count; i++)
        f->waiting[i] = level[i] > floor && level[i] <= peak ? (int16_t)((level[i] - floor) * scale) : NONE;
    /* Each island of usable bins starts from its loudest, which is a peak along both axes. */
    for (int32_t i = 0; i < count; i++) {
        const int16_t *w = f->waiting + i;
        int32_t bin = i % row;
        if ((*w != NONE) & (*w >= w[-(bin > 0)]) & (*w >= w[bin + 1 < row]) & (*w >= w[i >= row ? -row : 0]) &
            (*w >= w[i + row < count ? row : 0]))
            push(&f->peaks, i, *w);
    }
    while (f->peaks.used_words) {
        int32_t start = pop(&f->peaks);
        phase[start] = f->waiting[start] == NONE ? phase[start] : 0;
        spread(f, start, start, along_time, 0);
        while (f->frontier.used_words) {
            int32_t i = pop(&f->frontier), bin = i % row;
            /* Not across the wrap: two fronts would meet there at unrelated phases, in mid-sound. */
            if (i + row < count) spread(f, i, i + row, along_time, 0.5);
            if (i >= row) spread(f, i, i - row, along_time, -0.5);
            if (bin + 1 < row) spread(f, i, i + 1, along_frequency, 0.5);
            if (bin > 0) spread(f, i, i - 1, along_frequency, -0.5);
        }
    }
    free(f);
    return 0;
}
