#ifndef SMF_RANDOM_H
#define SMF_RANDOM_H

#include <stdint.h>

/* SplitMix64. Any state will do as a seed. */
static inline uint64_t smf_random(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

/* From 0 up to 1. */
static inline float smf_uniform(uint64_t *state) { return (float)(smf_random(state) >> 40) / (1 << 24); }

#endif
