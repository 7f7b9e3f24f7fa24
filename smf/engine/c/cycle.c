#include "cycle.h"

#include <string.h>

#define LEAST_STRETCH 0.75f /* a cycle that is any shorter is also played faster */
#define MOST_RECOLOURING_DB 12.0f

void smf_cycle_start(smf_machine *c, uint64_t seed) {
    c->random = seed;
    c->phase = smf_uniform(&c->random);
    for (int i = 0; i < SMF_PARTIALS; i++) {
        c->tones.phases[i] = smf_uniform(&c->random);
        for (int part = 0; part < 2; part++) c->noise[part][0][i] = c->noise[part][1][i] = 0.7f * smf_normal(&c->random);
    }
}

void smf_cycle_move(smf_machine *c, const smf_model *m, const float *position, int channels) {
    float logs[2][SMF_PARTIALS] = {{0}}, sums[SMF_PARTIALS] = {0}, powers[3][SMF_PARTIALS] = {{0}}, sides[2][SMF_PARTIALS] = {{0}};
    smf_mix_at(m, position, &c->mix, c->head);
    for (int s = 0; s < c->mix.count; s++) {
        const smf_sound *sound = c->mix.sounds[s];
        const smf_take *take = smf_takes_of(m, sound);
        float weight = c->mix.weights[s];
        m->kernels->powers(SMF_PARTIALS, sound->log_hertz, c->hertz);
        for (int i = 0; i < SMF_PARTIALS; i++) {
            float mid = take->amplitudes[0][0][i], real = take->amplitudes[1][0][i], imaginary = take->amplitudes[1][1][i];
            logs[0][i] += weight * sound->log_hertz[i];
            logs[1][i] += weight * sound->log_decays[i];
            sums[i] += weight * c->hertz[i];
            powers[0][i] += weight * mid * mid;
            powers[1][i] += weight * (real * real + imaginary * imaginary);
            powers[2][i] += weight * mid * mid * sound->onsets[i];
            sides[0][i] += weight * real;
            sides[1][i] += weight * imaginary;
        }
    }
    m->kernels->powers(SMF_PARTIALS, logs[0], c->hertz);
    m->kernels->powers(SMF_PARTIALS, logs[1], c->haste);
    for (int i = 0; i < SMF_PARTIALS; i++) {
        float side = sqrtf(powers[1][i] / (sides[0][i] * sides[0][i] + sides[1][i] * sides[1][i] + 1e-20f));
        if (c->head[SMF_CYCLE_IS_LINEAR] > 0) c->hertz[i] = sums[i];
        c->haste[i] = smf_clamp(c->haste[i] / SMF_TICK_RATE, 1e-4f, 0.5f);
        c->wavering[i] = smf_clamp(powers[2][i] / (powers[0][i] + 1e-20f), 0, 1);
        c->amplitudes[0][i] = sqrtf(powers[0][i] + (channels > 1 ? 0 : powers[1][i]));
        for (int part = 0; part < 2; part++) c->amplitudes[1 + part][i] = side * sides[part][i];
    }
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
        c->gains[i] = now < SMF_HIGHEST_PARTIAL_HZ && c->amplitudes[0][i] > 0 ? 0 : -INFINITY;
        c->tones.steps[i] = smf_clamp(now / SMF_FULL_RATE, 0, 0.5f);
        if (c->gains[i]) continue;
        c->bands[i] = smf_band_position(fmaxf(now, 0));
        if (i >= SMF_ORDERS || hertz == c->head[SMF_CYCLE_HZ]) continue;
        float before = between_bands(colour, smf_band_position(c->hertz[i] * fmaxf(c->head[SMF_CYCLE_HZ], 0)));
        c->gains[i] = smf_clamp(between_bands(colour, c->bands[i]) - before, -2 * MOST_RECOLOURING_DB, MOST_RECOLOURING_DB);
    }
    c->tuned_hz = hertz;
}

/* Each is a steady part and a narrow noise, under the cycle's level in its band. */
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
            amplitudes[0][part][i] = c->amplitudes[0][i] * parts[part];
        }
        amplitudes[1][0][i] = c->amplitudes[1][i] * parts[0] - c->amplitudes[2][i] * parts[1];
        amplitudes[1][1][i] = c->amplitudes[1][i] * parts[1] + c->amplitudes[2][i] * parts[0];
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
    memset(levels, 0, SMF_BANDS * sizeof(float));
    for (int s = 0; s < c->mix.count; s++) {
        const smf_sound *sound = c->mix.sounds[s];
        if (sound->seconds <= 0) continue;
        float stretch = smf_clamp(1 / (hertz * sound->seconds), LEAST_STRETCH, 100);
        smf_take_add(m, smf_takes_of(m, sound), c->phase, stretch, c->mix.weights[s], levels);
    }
    if (steady != c->tuned_hz) tune(c, steady, colour);
    sound_tones(c, m, life, channels, levels);
}
