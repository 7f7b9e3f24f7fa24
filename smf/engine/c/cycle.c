#include "cycle.h"

#include <string.h>

#define LEAST_STRETCH 0.75f /* a cycle that is any shorter is also played faster */
#define SLOW_SECONDS 0.25f  /* a longer cycle's levels are over its tones too. A shorter one's orders make their own pulses */
#define MOST_RECOLOURING_DB 12.0f

void smf_cycle_start(smf_machine *c, uint64_t seed) {
    c->random = seed;
    c->phase = smf_uniform(&c->random);
    for (int i = 0; i < SMF_PARTIALS; i++) {
        c->tones.phases[i] = smf_uniform(&c->random);
        for (int part = 0; part < 2; part++) c->noise[part][0][i] = c->noise[part][1][i] = 0.7f * smf_normal(&c->random);
    }
}

/* Sizes are mixed as powers, and apart from phases. */
static void mix_amplitudes(smf_machine *c, const smf_model *m, int channels) {
    float powers[2][SMF_PARTIALS] = {{0}};
    memset(c->amplitudes, 0, sizeof c->amplitudes);
    memset(c->wavering, 0, sizeof c->wavering);
    for (int s = 0; s < c->mix.count; s++)
        for (int part = 0; part < 4; part++)
            for (int i = 0; i < SMF_PARTIALS; i++) {
                float value = smf_takes_of(m, c->mix.sounds[s])->amplitudes[part / 2][part % 2][i], share = c->mix.weights[s] * value;
                c->amplitudes[part / 2][part % 2][i] += share;
                powers[part / 2][i] += share * value;
                c->wavering[i] += share * value * c->mix.sounds[s]->onsets[i];
            }
    for (int i = 0; i < SMF_PARTIALS; i++) {
        c->wavering[i] = smf_clamp(c->wavering[i] / (powers[0][i] + powers[1][i] + 1e-20f), 0, 1);
        if (channels == 1) powers[0][i] += powers[1][i];
        for (int channel = 0; channel < 2; channel++) {
            float *real = &c->amplitudes[channel][0][i], *imaginary = &c->amplitudes[channel][1][i];
            float scale = sqrtf(powers[channel][i] / (*real * *real + *imaginary * *imaginary + 1e-20f));
            *real *= scale, *imaginary *= scale;
        }
    }
}

void smf_cycle_move(smf_machine *c, const smf_model *m, const float *position, int channels) {
    float logs[2][SMF_PARTIALS] = {{0}}, sums[SMF_PARTIALS] = {0};
    smf_mix_at(m, position, &c->mix, c->head);
    for (int s = 0; s < c->mix.count; s++) {
        const smf_sound *sound = c->mix.sounds[s];
        m->kernels->powers(SMF_PARTIALS, sound->log_hertz, c->hertz);
        for (int i = 0; i < SMF_PARTIALS; i++) {
            logs[0][i] += c->mix.weights[s] * sound->log_hertz[i];
            logs[1][i] += c->mix.weights[s] * sound->log_decays[i];
            sums[i] += c->mix.weights[s] * c->hertz[i];
        }
    }
    m->kernels->powers(SMF_PARTIALS, logs[0], c->hertz);
    m->kernels->powers(SMF_PARTIALS, logs[1], c->haste);
    if (c->head[SMF_CYCLE_IS_LINEAR] > 0) memcpy(c->hertz, sums, sizeof sums);
    for (int i = 0; i < SMF_PARTIALS; i++) c->haste[i] = smf_clamp(c->haste[i] / SMF_TICK_RATE, 1e-4f, 0.5f);
    mix_amplitudes(c, m, channels);
    c->tuned_hz = -1;
}

static float between_bands(const float *levels, float position) {
    float share;
    const float *level = levels + smf_node_before(position, SMF_BANDS, &share);
    return level[0] + share * (level[1] - level[0]);
}

/* An order that a change of speed has moved takes the colour that it finds there, as the resonances stay. */
static void tune(smf_machine *c, float hertz, const float *colour) {
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float now = c->hertz[i] * (i < SMF_ORDERS ? hertz : 1);
        c->gains[i] = now < SMF_HIGHEST_PARTIAL_HZ && (c->amplitudes[0][0][i] || c->amplitudes[0][1][i]) ? 0 : -INFINITY;
        c->tones.steps[i] = smf_clamp(now / SMF_FULL_RATE, 0, 0.5f);
        if (!c->has_begun && i < SMF_ORDERS) c->tones.phases[i] = fmodf(c->hertz[i] * c->phase, 1);
        if (c->gains[i]) continue;
        c->bands[i] = smf_band_position(fmaxf(now, 0));
        if (i >= SMF_ORDERS || hertz == c->head[SMF_CYCLE_HZ]) continue;
        float before = between_bands(colour, smf_band_position(c->hertz[i] * fmaxf(c->head[SMF_CYCLE_HZ], 0)));
        c->gains[i] = smf_clamp(between_bands(colour, c->bands[i]) - before, -2 * MOST_RECOLOURING_DB, MOST_RECOLOURING_DB);
    }
    c->tuned_hz = hertz;
    c->has_begun = 1;
}

/* Each is a steady part and a narrow noise, under these levels. */
static void sound_tones(smf_machine *c, const smf_model *m, float life, int channels, const float *levels) {
    float amplitudes[2][2][SMF_PARTIALS] = {{{0}}};
    for (int i = 0; i < SMF_PARTIALS; i++) {
        if (isinf(c->gains[i])) continue;
        float haste = c->haste[i], wavering = fminf(c->wavering[i] * life * life, 1), parts[2];
        float gain = expf(SMF_NEPERS_PER_DB * (c->gains[i] + between_bands(levels, c->bands[i])));
        for (int part = 0; part < 2; part++) {
            float *once = &c->noise[part][0][i], *twice = &c->noise[part][1][i];
            *once += sqrtf(24 * haste * (1 - haste)) * (smf_uniform(&c->random) - 0.5f) - haste * *once;
            *twice += haste * (*once - *twice); /* whose variance is a half */
            parts[part] = gain * (sqrtf(wavering) * *twice + (part ? 0 : sqrtf(1 - wavering)));
        }
        for (int channel = 0; channel < channels; channel++) {
            float real = c->amplitudes[channel][0][i], imaginary = c->amplitudes[channel][1][i];
            amplitudes[channel][0][i] = real * parts[0] - imaginary * parts[1];
            amplitudes[channel][1][i] = real * parts[1] + imaginary * parts[0];
        }
    }
    smf_sinusoids_tick(&c->tones, m->kernels, channels, amplitudes);
}

void smf_cycle_tick(smf_machine *c, const smf_model *m, float life, int channels, const float *colour, float *levels) {
    float steady = c->tempo > 0 ? c->tempo : smf_clamp(c->head[SMF_CYCLE_HZ], 0, SMF_TICK_RATE / 2) * c->speed;
    float hertz = c->tempo > 0 ? steady : steady * expf(-life * smf_clamp(c->head[SMF_CYCLE_WANDER], 0, 0.5f) * c->lateness);
    if ((c->phase += hertz / SMF_TICK_RATE) >= 1) {
        float memory = smf_clamp(c->head[SMF_CYCLE_MEMORY], -0.99f, 0.99f);
        c->phase -= floorf(c->phase);
        c->lateness = smf_clamp(memory * c->lateness + sqrtf(1 - memory * memory) * smf_normal(&c->random), -2.5f, 2.5f);
    }
    float slow[SMF_BANDS] = {0};
    memset(levels, 0, SMF_BANDS * sizeof(float));
    for (int s = 0; s < c->mix.count; s++) {
        const smf_sound *sound = c->mix.sounds[s];
        if (sound->seconds <= 0) continue;
        float stretch = smf_clamp(1 / (hertz * sound->seconds), LEAST_STRETCH, 100);
        smf_take_add(m, smf_takes_of(m, sound), c->phase, stretch, c->mix.weights[s], sound->seconds > SLOW_SECONDS ? slow : levels);
    }
    for (int b = 0; b < SMF_BANDS; b++) levels[b] += slow[b];
    if (hertz != c->tuned_hz) tune(c, hertz, colour);
    sound_tones(c, m, life, channels, slow);
}
