/* Small arithmetic that the whole engine shares. */
#ifndef SMF_NUMBERS_H
#define SMF_NUMBERS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define SMF_PI 3.14159265358979323846

/* NaN gives `low`. */
static inline float smf_clamp(float value, float low, float high) {
    return value > high ? high : value > low ? value : low;
}

/* Moves `value` towards `target`, 90% of the way in five ticks. Returns 0 if it was there already. */
static inline int smf_follow(float *value, float target, int jump) {
    if (*value == target) return 0;
    *value = jump || fabsf(target - *value) < 1e-4f ? target : *value + 0.35f * (target - *value);
    return 1;
}

/* Unchanged up to the knee, and never past the ceiling. NaN gives 0. */
static inline float smf_round_off(float sample, float knee, float ceiling) {
    float over = fabsf(sample) - knee;
    return over <= 0 ? sample : over > 0 ? copysignf(knee + (ceiling - knee) * tanhf(over / (ceiling - knee)), sample) : 0;
}

/* SplitMix64. Any state will do as a seed. */
static inline uint64_t smf_random(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

/* From 0 up to 1. */
static inline float smf_uniform(uint64_t *state) { return (float)(smf_random(state) >> 40) / (1 << 24); }

/* Both have a variance of 1. The second is bell-shaped, and within ±3. */
static inline float smf_white(uint64_t *state) { return 3.4641016f * (smf_uniform(state) - 0.5f); }
static inline float smf_normal(uint64_t *state) {
    float sum = -3;
    for (int i = 0; i < 3; i++) sum += 2 * smf_uniform(state);
    return sum;
}

#endif
