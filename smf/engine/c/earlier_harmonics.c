#include "earlier_harmonics.h"

#include <string.h>

#define CARRIER_GAIN 32.0f /* a flat harmonic of the carrier has an amplitude of 1 over this */
#define CARRIER_TOP_HZ 7000.0
#define TOP_HZ 22500.0
#define WAVE_RATIO 1.15  /* of one wave's harmonics to the last's */
#define OVERSAMPLING 8   /* samples in a cycle of a wave's top harmonic, at least */
#define COMB_STEPS 400.0f
#define GUARD 3          /* samples past a wave's end, for interpolation */
#define PAST (SMF_CARRIER_DELAY + 1)

/* In cycles. Harmonics that all peaked at once would buzz on a low note, as no room or body lets them. */
static double phase_of(uint32_t harmonic) { return fmod(0.381966 * harmonic * harmonic, 1); }

/* No real comb of harmonics is level. This one evens out in power over any three or four. */
static double amplitude_of(uint32_t harmonic) {
    return sqrt(1 + 0.65 * cos(2.39996 * harmonic) + 0.3 * cos(1.83 * harmonic));
}

/* Each wave holds the harmonics above the carrier's, up to its own count. Returns the floats that all take. */
static size_t plan_waves(smf_partials_design *t, double lowest_pitch) {
    double most = TOP_HZ / (440 * exp2((lowest_pitch - 69) / 12));
    size_t floats = 0;
    for (uint32_t count = SMF_LOW_HARMONICS; t->wave_count < SMF_MAX_WAVES; count = (uint32_t)(count * WAVE_RATIO)) {
        uint32_t size = 2;
        while (size < OVERSAMPLING * count) size *= 2;
        t->waves[t->wave_count++] = (smf_wave){count, size, floats};
        floats += size + GUARD;
        if (count > most) break;
    }
    return floats;
}

static void fill_waves(smf_partials_design *t) {
    for (uint32_t w = 1; w < t->wave_count; w++) {
        const smf_wave *wave = &t->waves[w], *last = wave - 1;
        float *samples = t->wave_samples + wave->start;
        int builds_on = last->size == wave->size;
        if (builds_on) memcpy(samples, t->wave_samples + last->start, (wave->size + GUARD) * sizeof(float));
        for (uint32_t k = (builds_on ? last->harmonics : SMF_LOW_HARMONICS) + 1; k <= wave->harmonics; k++) {
            double step = 2 * SMF_PI * k / wave->size, first = 2 * SMF_PI * phase_of(k) - step, twice = 2 * cos(step);
            double now = amplitude_of(k) * cos(first), before = amplitude_of(k) * cos(first - step);
            for (uint32_t i = 0; i < wave->size + GUARD; i++) {
                double next = twice * now - before;
                samples[i] += (float)now;
                before = now, now = next;
            }
        }
    }
}

int smf_partials_design_init(smf_partials_design *t, float lowest_pitch, const smf_allocator *allocator) {
    if (!(t->wave_samples = smf_allocate(allocator, plan_waves(t, lowest_pitch) * sizeof(float)))) return 0;
    fill_waves(t);
    for (uint32_t k = 0; k < SMF_LOW_HARMONICS; k++) {
        t->turns[0][k] = (float)cos(2 * SMF_PI * phase_of(k + 1));
        t->turns[1][k] = (float)sin(2 * SMF_PI * phase_of(k + 1));
    }
    /* A windowed sinc at 8 kHz: a harmonic's image would be no harmonic. */
    for (int i = 0; i < 3 * SMF_UPSAMPLER_TAPS; i++) {
        double x = SMF_PI * (i - 3 * SMF_CARRIER_DELAY) / 3, w = x / SMF_CARRIER_DELAY;
        double window = 0.42 + 0.5 * cos(w) + 0.08 * cos(2 * w);
        t->upsampler[i % 3][SMF_UPSAMPLER_TAPS - 1 - i / 3] = (float)(CARRIER_GAIN * window * (x ? sin(x) / x : 1));
    }
    return 1;
}

void smf_partials_start(smf_partials *n, const smf_partials_design *t) {
    for (int k = 0; k < SMF_LOW_HARMONICS; k++) {
        n->comb[0][k] = t->turns[0][k] / CARRIER_GAIN;
        n->comb[1][k] = -t->turns[1][k] / CARRIER_GAIN;
    }
}

static smf_cycle cycle_at(const smf_model *m, float pitch, double phase) {
    const smf_partials_design *t = &m->partials;
    double hertz = 440 * exp2((pitch - 69) / 12.0);
    /* Harmonics fade in and out by these counts, so that none pops in or aliases during a glide. */
    float all = (float)(TOP_HZ / hertz), carried = smf_clamp((float)(CARRIER_TOP_HZ / hertz - 1), 0, (float)t->carried);
    smf_cycle cycle = {phase, hertz / m->sample_rate, carried, smf_clamp(all - 1, 0, SMF_LOW_HARMONICS), 0, 0};
    while (cycle.wave + 2 < t->wave_count && t->waves[cycle.wave + 2].harmonics <= all) cycle.wave++;
    if (cycle.wave + 1 < t->wave_count) {
        float from = (float)t->waves[cycle.wave + 1].harmonics;
        cycle.next_share = smf_clamp((all - from) / ((uint32_t)(from * WAVE_RATIO) - from), 0, 1);
    }
    return cycle;
}

float smf_partials_step(smf_partials *n, const smf_model *m, size_t step, float pitch) {
    if (pitch != n->pitch || !n->cycle.speed) n->cycle = cycle_at(m, n->pitch = pitch, n->cycle.phase);
    smf_cycle cycle = n->cycles[PAST + step] = n->cycle;
    n->cycle.phase += cycle.speed;
    n->cycle.phase -= (int)n->cycle.phase;
    return (float)cycle.phase;
}

/* By a cubic through four samples. `phase` is in 2^32ths of a cycle. */
static inline float read_wave(const smf_partials_design *t, uint32_t index, uint32_t phase) {
    uint64_t place = (uint64_t)phase * t->waves[index].size;
    const float *s = t->wave_samples + t->waves[index].start + (size_t)(place >> 32);
    float x = (float)(int32_t)((uint32_t)place >> 8) * 0x1p-24f, slope = s[2] - s[1];
    return s[1] + x * (slope + (x - 1) * (1.0f / 6) * ((2 - x) * (s[0] - s[1] + slope) + (x + 1) * (s[3] - s[2] - slope)));
}

/* A comb that follows the pitch. The GRU's sound is periodic but for its hiss and the odd wrong level, and here
   those would be as loud as a soft note's own breath. It tracks each harmonic by least mean squares (Widrow et
   al., 1975), quickly after a leap of pitch and then over COMB_STEPS. `cycles` has one before its first. */
static void comb(smf_partials *n, const smf_model *m, const smf_cycle *cycles, size_t count, float *audio) {
    smf_comb_step steps[SMF_TICK / 3];
    for (size_t i = 0; i < count; i++, cycles++) {
        int leaps = fabs(cycles->speed - cycles[-1].speed) > 0.01 * cycles[-1].speed;
        n->comb_steps = leaps ? 0 : smf_clamp(n->comb_steps + 0.5f, 0, COMB_STEPS);
        steps[i] = (smf_comb_step){(float)cycles->phase, cycles->carried, 2 / (2 * SMF_LOW_HARMONICS + n->comb_steps)};
    }
    m->kernels->comb(n->comb, count, steps, audio);
}

/* The carrier at the full rate, and all that it lacks. On a high note that includes some of the low harmonics.
   Step 0 is the last of the span before. */
static void make_tone(const smf_partials *n, const smf_model *m, size_t offset, size_t steps, size_t count, float *audio) {
    const smf_partials_design *t = &m->partials;
    float carrier[3][SMF_SPAN_STEPS], phases[SMF_TICK] = {0}, from[SMF_TICK] = {0}, to[SMF_TICK] = {0};
    size_t first = !offset;
    int lowest_lacking = SMF_LOW_HARMONICS;
    m->kernels->upsample(t->upsampler, steps + 1 - first, n->history + first, carrier[0], SMF_SPAN_STEPS);
    for (size_t step = first, i = 0; i < count; step++, offset = 0) {
        const smf_cycle *cycle = &n->cycles[step];
        uint32_t start = (uint32_t)(int64_t)(cycle->phase * 0x1p32), speed = (uint32_t)(int64_t)(cycle->speed * (0x1p32 / 3));
        if (cycle->carried < cycle->low && cycle->carried < lowest_lacking) lowest_lacking = (int)cycle->carried;
        for (; offset < 3 && i < count; offset++, i++) {
            uint32_t phase = start + speed * (uint32_t)offset;
            float upper = read_wave(t, cycle->wave, phase);
            if (cycle->next_share) upper += cycle->next_share * (read_wave(t, cycle->wave + 1, phase) - upper);
            audio[i] = carrier[offset][step - first] + upper;
            phases[i] = (float)(int32_t)phase * 0x1p-32f, from[i] = cycle->carried, to[i] = cycle->low;
        }
    }
    if (lowest_lacking < SMF_LOW_HARMONICS) m->kernels->add_harmonics(t->turns, lowest_lacking, count, phases, from, to, audio);
}

void smf_partials_run(smf_partials *n, const smf_model *m, size_t offset, const float *carrier, size_t count, float *audio) {
    size_t steps = (offset + count + 2) / 3 - (offset > 0);
    if (m->partials.carried) {
        memcpy(n->history + SMF_UPSAMPLER_TAPS, carrier, steps * sizeof(float));
        comb(n, m, n->cycles + PAST, steps, n->history + SMF_UPSAMPLER_TAPS);
    }
    make_tone(n, m, offset, steps, count, audio);
    memmove(n->cycles, n->cycles + steps, PAST * sizeof *n->cycles);
    memmove(n->history, n->history + steps, SMF_UPSAMPLER_TAPS * sizeof(float));
}
