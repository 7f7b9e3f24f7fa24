/* The heap integration of PGHI: phase spreads from the loudest bins outward, by the trapezoid rule. */
#include <stdlib.h>

#include "smf.h"

typedef struct {
    float level;
    uint32_t index;
} entry;

typedef struct {
    entry *items;
    size_t size;
} heap;

static void push(heap *h, entry item) {
    size_t at = h->size++;
    for (; at && h->items[(at - 1) / 2].level < item.level; at = (at - 1) / 2) h->items[at] = h->items[(at - 1) / 2];
    h->items[at] = item;
}

static size_t pop(heap *h) {
    entry top = h->items[0], last = h->items[--h->size];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < h->size; at = child) {
        child += child + 1 < h->size && h->items[child + 1].level > h->items[child].level;
        if (h->items[child].level <= last.level) break;
        h->items[at] = h->items[child];
    }
    h->items[at] = last;
    return top.index;
}

typedef struct {
    const float *level;
    double *phase;
    uint8_t *waiting;
    heap frontier;
} field;

static void spread(field *f, size_t from, size_t to, const double *gradient, double direction) {
    if (!f->waiting[to]) return;
    f->waiting[to] = 0;
    f->phase[to] = f->phase[from] + direction * (gradient[from] + gradient[to]) / 2;
    push(&f->frontier, (entry){f->level[to], (uint32_t)to});
}

/* Arrays are [frames][bins]. Bins at or below `floor` keep the phase that they came with.
   Returns 0, or -1 if out of memory. */
SMF_API int smf_integrate_phase(size_t frames, size_t bins, const float *level, const double *along_time,
                                const double *along_frequency, float floor, double *phase) {
    size_t count = frames * bins;
    entry *memory = malloc(count * (2 * sizeof(entry) + 1));
    if (!memory) return -1;
    heap peaks = {memory, 0};
    field f = {level, phase, (uint8_t *)(memory + 2 * count), {memory + count, 0}};
    /* Each island of usable bins starts from its loudest, which is a peak along frequency. */
    for (size_t i = 0; i < count; i++) {
        f.waiting[i] = level[i] > floor;
        int rises = i % bins == 0 || level[i] >= level[i - 1], falls = (i + 1) % bins == 0 || level[i] >= level[i + 1];
        if (f.waiting[i] && rises && falls) push(&peaks, (entry){level[i], (uint32_t)i});
    }
    while (peaks.size) {
        size_t start = pop(&peaks);
        if (!f.waiting[start]) continue;
        f.waiting[start] = 0;
        phase[start] = 0;
        push(&f.frontier, (entry){level[start], (uint32_t)start});
        while (f.frontier.size) {
            size_t i = pop(&f.frontier), bin = i % bins;
            /* Not across the wrap: two fronts would meet there at unrelated phases, in mid-sound. */
            if (i + bins < count) spread(&f, i, i + bins, along_time, 1);
            if (i >= bins) spread(&f, i, i - bins, along_time, -1);
            if (bin + 1 < bins) spread(&f, i, i + 1, along_frequency, 1);
            if (bin > 0) spread(&f, i, i - 1, along_frequency, -1);
        }
    }
    free(memory);
    return 0;
}
