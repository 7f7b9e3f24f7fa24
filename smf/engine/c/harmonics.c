/* A note's samples. The carrier holds the low harmonics, waves read at the same phase the rest, and white noise
   the breath. Every harmonic has an amplitude of 1 before the equaliser. */
#include <stdlib.h>
#include <string.h>

#include "note.h"

#define CARRIER_GAIN 32.0f /* a flat harmonic of the carrier has an amplitude of 1 over this */
#define CARRIER_TOP_HZ 7000.0
#define TOP_HZ 22500.0
#define WAVE_RATIO 1.15  /* of one wave's harmonics to the last's */
#define OVERSAMPLING 8   /* samples in a cycle of a wave's top harmonic, at least */
#define COMB_STEPS 400.0f
#define COMB_ERROR 0.03f /* the most that one sample may count for */
#define GUARD 3          /* samples past a wave's end, for interpolation */

/* In cycles. Harmonics that all peaked at once would buzz on a low note, as no room or body lets them. */
static double phase_of(uint32_t harmonic) { return fmod(0.381966 * harmonic * harmonic, 1); }

/* No real comb of harmonics is level. This one evens out in power over any three or four. */
static double amplitude_of(uint32_t harmonic) {
    return sqrt(1 + 0.65 * cos(2.39996 * harmonic) + 0.3 * cos(1.83 * harmonic));
}

/* Each wave holds the harmonics above the carrier's, up to its own count. Returns the floats that all take. */
static size_t plan_waves(smf_note_table *t, double lowest_pitch) {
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

static void fill_waves(smf_note_table *t) {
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

int smf_note_table_init(smf_note_table *t, float lowest_pitch) {
    if (!(t->wave_samples = calloc(plan_waves(t, lowest_pitch), sizeof(float)))) return 0;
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

smf_cycle smf_note_cycle(smf_note *n, const smf_model *m, float pitch) {
    const smf_note_table *t = &m->table;
    pitch = smf_clamp(pitch, m->controls[0].min, m->controls[0].max) + n->detune;
    double hertz = 440 * exp2((pitch - 69) / 12.0);
    /* Harmonics fade in and out by these counts, so that none pops in or aliases during a glide. */
    float all = (float)(TOP_HZ / hertz), carried = smf_clamp((float)(CARRIER_TOP_HZ / hertz - 1), 0, (float)t->harmonics);
    smf_cycle cycle = {n->phase, hertz / m->sample_rate, carried, smf_clamp(all - 1, 0, SMF_LOW_HARMONICS), 0, 0};
    while (cycle.wave + 2 < t->wave_count && t->waves[cycle.wave + 2].harmonics <= all) cycle.wave++;
    if (cycle.wave + 1 < t->wave_count) {
        float from = (float)t->waves[cycle.wave + 1].harmonics;
        cycle.next_share = smf_clamp((all - from) / ((uint32_t)(from * WAVE_RATIO) - from), 0, 1);
    }
    n->phase += cycle.speed;
    n->phase -= (int)n->phase;
    return cycle;
}

/* By a cubic through four samples. */
static float read_wave(const smf_note_table *t, uint32_t index, double phase) {
    double place = phase * t->waves[index].size;
    const float *s = t->wave_samples + t->waves[index].start + (size_t)place;
    float x = (float)(place - (size_t)place), slope = s[2] - s[1];
    return s[1] + x * (slope + (x - 1) / 6 * ((2 - x) * (s[0] - s[1] + slope) + (x + 1) * (s[3] - s[2] - slope)));
}

/* All that the carrier lacks. On a high note that includes some of the low harmonics. */
static float upper_harmonics(const smf_note_table *t, const smf_cycle *cycle, size_t offset) {
    double phase = cycle->phase + cycle->speed * offset / 3;
    phase -= (int)phase;
    float sum = read_wave(t, cycle->wave, phase);
    if (cycle->next_share) sum += cycle->next_share * (read_wave(t, cycle->wave + 1, phase) - sum);
    if (cycle->carried >= cycle->low) return sum;
    float angle = (float)(2 * SMF_PI * phase), turn_cos = cosf(angle), turn_sin = sinf(angle), c = turn_cos, s = turn_sin;
    for (int k = 0; k < cycle->low; k++) {
        float share = smf_clamp(cycle->low - k, 0, 1) - smf_clamp(cycle->carried - k, 0, 1), next = c * turn_cos - s * turn_sin;
        sum += share * (c * t->turns[0][k] - s * t->turns[1][k]);
        s = s * turn_cos + c * turn_sin;
        c = next;
    }
    return sum;
}

/* A comb that follows the pitch. The GRU's sound is periodic but for its hiss and the odd wrong level, and here
   those would be as loud as a soft note's own breath. It tracks each harmonic by least mean squares (Widrow et
   al., 1975), quickly after a leap of pitch and then over COMB_STEPS. */
static float comb(smf_note *n, const smf_note_table *t, const smf_cycle *cycle, double last_speed, float sample) {
    float angle = (float)(2 * SMF_PI * cycle->phase), turn_cos = cosf(angle), turn_sin = sinf(angle), c = turn_cos, s = turn_sin;
    float waves[2][SMF_LOW_HARMONICS], periodic = 0;
    for (int k = 0; k < SMF_LOW_HARMONICS; k++) {
        float share = smf_clamp(cycle->carried - k, 0, 1), next = c * turn_cos - s * turn_sin;
        periodic += (waves[0][k] = share * c) * (n->comb[0][k] + t->turns[0][k] / CARRIER_GAIN);
        periodic += (waves[1][k] = share * s) * (n->comb[1][k] - t->turns[1][k] / CARRIER_GAIN);
        s = s * turn_cos + c * turn_sin;
        c = next;
    }
    n->comb_steps = fabs(cycle->speed - last_speed) > 0.01 * last_speed ? 0 : fminf(n->comb_steps + 0.5f, COMB_STEPS);
    float step = 2 * smf_clamp(sample - periodic, -COMB_ERROR, COMB_ERROR) / (2 * SMF_LOW_HARMONICS + n->comb_steps);
    for (int part = 0; part < 2; part++)
        for (int k = 0; k < SMF_LOW_HARMONICS; k++) n->comb[part][k] += step * waves[part][k];
    return periodic;
}

void smf_note_run(smf_note *n, const smf_model *m, size_t offset, const float *carrier, const smf_cycle *cycles,
                  size_t count, float *audio) {
    enum { RING = SMF_CARRIER_DELAY + 1 };
    float noise[SMF_CHUNK];
    for (size_t i = 0; i < count; i++, offset = (offset + 1) % 3) {
        if (!offset) { /* the history is written twice, so that its latest part is always in one piece */
            double last_speed = n->cycles[(n->cycle_at + RING - 1) % RING].speed;
            float sample = m->table.harmonics ? comb(n, &m->table, cycles, last_speed, *carrier++) : 0;
            n->history[n->history_at] = n->history[n->history_at + SMF_UPSAMPLER_TAPS] = sample;
            n->history_at = (n->history_at + 1) % SMF_UPSAMPLER_TAPS;
            n->cycles[n->cycle_at] = *cycles++;
            n->cycle_at = (n->cycle_at + 1) % RING;
        }
        audio[i] = m->kernels->dot(SMF_UPSAMPLER_TAPS, m->table.upsampler[offset], n->history + n->history_at) +
                   upper_harmonics(&m->table, &n->cycles[n->cycle_at], offset);
        noise[i] = 3.4641016f * (smf_uniform(&n->noise) - 0.5f);
    }
    m->kernels->filter(&n->banks[0].chain, SMF_BANK_LENGTH, count, audio);
    m->kernels->filter(&n->banks[1].chain, SMF_BANK_LENGTH, count, noise);
    for (size_t i = 0; i < count; i++) audio[i] = smf_round_off(audio[i] + noise[i], 0.8f, 1);
}
