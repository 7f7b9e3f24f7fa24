/* The kernels, written once for every instruction set. The file that includes this has included vectors.h,
   and defines KERNELS, NAME and what product8.h asks for. */
#include "product.h"
#include "product8.h"

/* Good to 2e-7, for x up to 30. The floor keeps results far from denormals, and turns NaN into a number. */
INLINE vec exponential(vec x) {
    x = larger(x, all(-30));
    vec shifted = x * 1.44269504f + ROUNDER, whole = shifted - ROUNDER;
    vec r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
    vec square = r * r; /* Estrin's order, whose terms do not wait for each other */
    vec series = (1 + r) + square * (0.5f + r * (1.0f / 6)) +
                 square * square * ((1.0f / 24 + r * (1.0f / 120)) + square * (1.0f / 720));
    bits power;
    memcpy(&power, &shifted, sizeof power);
    power = (power + 127) << 23;
    memcpy(&whole, &power, sizeof whole);
    return series * whole;
}

INLINE vec within(vec x, float limit) { return smaller(larger(x, all(-limit)), all(limit)); }

/* A minimax fit of tanh(scale × x), good to 1e-6, which stays far enough inside ±1 that no state can grow.
   `scale` is a constant wherever this is called, so it folds into the coefficients. */
INLINE vec tangent(vec x, float scale) {
    const float s = scale, s2 = s * s, s4 = s2 * s2;
    x = within(x, 7.5f / s);
    vec x2 = x * x, x4 = x2 * x2;
    vec above = (0.9999994569f * s + 0.1274374856f * s * s2 * x2) +
                x4 * (2.729272937e-3f * s * s4 + 7.422881987e-6f * s * s2 * s4 * x2 - 6.643170630e-9f * s * s4 * s4 * x4);
    vec below = (1 + 0.4607687589f * s2 * x2) + x4 * (2.298781702e-2f * s4 + 2.010699282e-4f * s2 * s4 * x2);
    return x * above / below;
}

INLINE vec logistic(vec x) { return 0.5f + 0.5f * tangent(x, 0.5f); }

TARGET static float rectify(size_t width, float *values) {
    vec highest = all(0);
    for (size_t i = 0; i < width; i += LANES) {
        vec value = larger(load(values + i), all(0));
        store(values + i, value);
        highest = larger(value, highest);
    }
    return largest(highest);
}

/* In two passes, each short enough for the processor to overlap several turns of it. */
TARGET static void gates(size_t width, float *from_input, const float *from_state, const float *state, float *next,
                         float *saved) {
    float *opened = saved ? saved : from_input;
    for (size_t i = 0; i < 2 * width; i += LANES) store(opened + i, logistic(load(from_input + i) + load(from_state + i)));
    for (size_t i = 0; i < width; i += LANES) {
        vec reset = load(opened + i), update = load(opened + width + i), recalled = load(from_state + 2 * width + i);
        vec candidate = tangent(load(from_input + 2 * width + i) + reset * recalled, 1);
        /* The last term keeps a state that decays to nothing clear of denormals, which stall some processors. */
        store(next + i, candidate + update * (load(state + i) - candidate) + 1e-18f);
        if (saved) {
            store(saved + 2 * width + i, candidate);
            store(saved + 3 * width + i, recalled);
        }
    }
}

TARGET static void gates_backward(size_t width, const float *saved, const float *state, const float *d_output,
                                  float *d_state, float *d_from_input, float *d_from_state) {
    for (size_t i = 0; i < width; i += LANES) {
        vec reset = load(saved + i), update = load(saved + width + i);
        vec candidate = load(saved + 2 * width + i), recalled = load(saved + 3 * width + i);
        vec d_next = load(d_output + i) + load(d_state + i);
        vec d_candidate = d_next * (1 - update) * (1 - candidate * candidate);
        vec d_update = d_next * (load(state + i) - candidate) * update * (1 - update);
        vec d_reset = d_candidate * recalled * reset * (1 - reset);
        store(d_state + i, d_next * update);
        store(d_from_input + i, d_reset);
        store(d_from_state + i, d_reset);
        store(d_from_input + width + i, d_update);
        store(d_from_state + width + i, d_update);
        store(d_from_input + 2 * width + i, d_candidate);
        store(d_from_state + 2 * width + i, d_candidate * reset);
    }
}

TARGET static smf_weights weigh(size_t width, const float *logits, float sharpness, float tail, float reach, float *weights) {
    vec highest = load(logits), others = highest, sums = all(0);
    for (size_t i = 0; i < width; i += 2 * LANES) {
        highest = larger(highest, load(logits + i));
        others = larger(others, load(logits + i + LANES));
    }
    smf_weights found = {largest(larger(highest, others)), 0, 0, width};
    if (reach) {
        vec floor = all(found.peak - reach), end = all(0), from_end = all(0), at = all(0);
        for (size_t i = 0; i < width; i += SMF_WIDTH_MULTIPLE, at += SMF_WIDTH_MULTIPLE) {
            vec most = load(logits + i);
            UNROLLED for (int j = LANES; j < SMF_WIDTH_MULTIPLE; j += LANES) most = larger(most, load(logits + i + j));
            end = larger(end, where_above(most, floor, at + SMF_WIDTH_MULTIPLE));
            from_end = larger(from_end, where_above(most, floor, (float)(int)width - at));
        }
        int last = (int)largest(end);
        if (last) found.first = width - (size_t)(int)largest(from_end), found.end = (size_t)last;
    }
    for (size_t i = found.first; i < found.end; i += LANES) {
        vec weight = larger(exponential((load(logits + i) - found.peak) * sharpness) - tail, all(0));
        store(weights + i, weight);
        sums += weight;
    }
    found.total = total(sums);
    return found;
}

TARGET static float dot(size_t width, const float *a, const float *b) {
    vec sums = all(0);
    for (size_t i = 0; i < width; i += LANES) sums += load(a + i) * load(b + i);
    return total(sums);
}

/* ---- The output stage ---- */

#define SECTION_VECTORS ((SMF_CHAIN_LENGTH + LANES - 1) / LANES)

TARGET static void filter(smf_chain *c, size_t count, float *audio) {
    vec outs[SECTION_VECTORS];
    UNROLLED for (int v = 0; v < SECTION_VECTORS; v++) outs[v] = load(c->flow + v * LANES);
    for (size_t n = 0; n < count; n++) {
        vec before = all(audio[n] + 1e-15f); /* which keeps a silent chain clear of denormals */
        UNROLLED for (int v = 0; v < SECTION_VECTORS; v++) {
            const int i = v * LANES;
            vec in = shift_in(before, outs[v]), first = load(c->state[0] + i), second = load(c->state[1] + i);
            vec high = in - second, band = load(c->a[0] + i) * first + load(c->a[1] + i) * high;
            vec low = second + load(c->a[1] + i) * first + load(c->a[2] + i) * high, mix[3];
            store(c->state[0] + i, 2 * band - first + 1e-18f);
            store(c->state[1] + i, 2 * low - second);
            UNROLLED for (int m = 0; m < 3; m++)
                store(c->mix[m] + i, mix[m] = load(c->mix[m] + i) + load(c->mix_step[m] + i));
            before = outs[v];
            outs[v] = mix[0] * in + mix[1] * band + mix[2] * low;
        }
        float lanes[LANES];
        store(lanes, outs[SECTION_VECTORS - 1]);
        audio[n] = lanes[(SMF_CHAIN_LENGTH - 1) % LANES];
    }
    UNROLLED for (int v = 0; v < SECTION_VECTORS; v++) store(c->flow + v * LANES, outs[v]);
}

INLINE vec share_of(vec x) { return smaller(larger(x, all(0)), all(1)); }

/* Of an angle in cycles, good to 1e-6: Taylor's series for half of it, and then doubled. */
INLINE void turn(vec cycles, vec *cosine, vec *sine) {
    vec x = (cycles - ((cycles + ROUNDER) - ROUNDER)) * 3.14159265f, x2 = x * x;
    vec s = x * (1 + x2 * (-1.0f / 6 + x2 * (1.0f / 120 + x2 * (-1.0f / 5040 + x2 * (1.0f / 362880 - x2 * (1.0f / 39916800))))));
    vec c = 1 + x2 * (-0.5f + x2 * (1.0f / 24 + x2 * (-1.0f / 720 + x2 * (1.0f / 40320 + x2 * (-1.0f / 3628800 + x2 * (1.0f / 479001600))))));
    *cosine = 1 - 2 * s * s;
    *sine = 2 * s * c;
}

static const float ORDERS[SMF_WIDTH_MULTIPLE] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};

TARGET static void harmonics(size_t width, float phase, float *cosines, float *sines) {
    for (size_t i = 0; i < width; i += LANES) {
        vec cosine, sine;
        turn((load(ORDERS) + (float)i) * phase, &cosine, &sine);
        store(cosines + i, cosine);
        store(sines + i, sine);
    }
}

TARGET static void series(size_t multiples, const float *phases, const float *terms, float *sums) {
    for (size_t i = 0; i < SMF_PARTIALS; i += LANES) {
        vec turn_cos, turn_sin, c = all(1), s = all(0), sum = all(0);
        turn(load(phases + i), &turn_cos, &turn_sin);
        for (size_t k = 0; k < multiples; k++) {
            const float *row = terms + 2 * k * SMF_PARTIALS + i;
            vec next = c * turn_cos - s * turn_sin;
            s = s * turn_cos + c * turn_sin;
            c = next;
            sum += c * load(row) + s * load(row + SMF_PARTIALS);
        }
        store(sums + i, sum);
    }
}

TARGET static void comb(float tracked[2][SMF_LOW_HARMONICS], size_t count, const smf_comb_step *steps, float *audio) {
    enum { VECTORS = SMF_LOW_HARMONICS / LANES };
    for (size_t n = 0; n < count; n++) {
        vec waves[2][VECTORS], sums = all(0);
        UNROLLED for (int v = 0; v < VECTORS; v++) {
            vec orders = load(ORDERS + v * LANES), share = share_of(steps[n].harmonics + 1 - orders);
            turn(orders * steps[n].phase, &waves[0][v], &waves[1][v]);
            UNROLLED for (int part = 0; part < 2; part++) sums += (waves[part][v] *= share) * load(tracked[part] + v * LANES);
        }
        float periodic = total(sums);
        vec step = steps[n].rate * within(all(audio[n] - periodic), SMF_COMB_ERROR);
        UNROLLED for (int part = 0; part < 2; part++)
            UNROLLED for (int v = 0; v < VECTORS; v++)
                store(tracked[part] + v * LANES, load(tracked[part] + v * LANES) + step * waves[part][v]);
        audio[n] = periodic;
    }
}

TARGET static void add_harmonics(const float turns[2][SMF_LOW_HARMONICS], int first, size_t count, const float *phases,
                                 const float *from, const float *to, float *audio) {
    for (size_t i = 0; i < count; i += LANES) {
        vec turn_cos, turn_sin, c, s, sums = load(audio + i);
        turn(load(phases + i), &turn_cos, &turn_sin);
        c = turn_cos, s = turn_sin;
        for (int k = 0; k < SMF_LOW_HARMONICS; k++) {
            if (k >= first) sums += (share_of(load(to + i) - (float)k) - share_of(load(from + i) - (float)k)) * (c * turns[0][k] - s * turns[1][k]);
            vec next = c * turn_cos - s * turn_sin;
            s = s * turn_cos + c * turn_sin;
            c = next;
        }
        store(audio + i, sums);
    }
}

TARGET static void upsample(const float taps[3][SMF_UPSAMPLER_TAPS], size_t count, const float *history, float *out, size_t stride) {
    for (size_t i = 0; i < count; i += LANES) {
        vec sums[3] = {all(0), all(0), all(0)};
        for (int tap = 0; tap < SMF_UPSAMPLER_TAPS; tap++)
            UNROLLED for (int phase = 0; phase < 3; phase++) sums[phase] += taps[phase][tap] * load(history + i + tap);
        UNROLLED for (int phase = 0; phase < 3; phase++) store(out + phase * stride + i, sums[phase]);
    }
}

TARGET static void powers(size_t width, const float *exponents, float *values) {
    for (size_t i = 0; i < width; i += LANES) store(values + i, exponential(load(exponents + i)));
}

/* Two vectors of them turn side by side, as each turn waits for the last. Those that are silent cost next to nothing. */
TARGET static void sinusoids(const float *phases, const float *steps, const float *from, const float *to, float *audio) {
    vec sums[SMF_TICK];
    for (int n = 0; n < SMF_TICK; n++) sums[n] = all(0);
    for (int first = 0; first < SMF_PARTIALS; first += 2 * LANES) {
        vec waves[2][2], turns[2][2], sizes[2][2], changes[2][2], power = all(0);
        UNROLLED for (int v = 0; v < 2; v++)
            UNROLLED for (int part = 0; part < 2; part++) {
                vec start = load(from + part * SMF_PARTIALS + first + v * LANES), end = load(to + part * SMF_PARTIALS + first + v * LANES);
                sizes[v][part] = start;
                changes[v][part] = (end - start) * (1.0f / SMF_TICK);
                power += larger(start, -start) + larger(end, -end);
            }
        if (!(total(power) > 0)) continue;
        UNROLLED for (int v = 0; v < 2; v++) {
            turn(load(phases + first + v * LANES), &waves[v][0], &waves[v][1]);
            turn(load(steps + first + v * LANES), &turns[v][0], &turns[v][1]);
        }
        for (int n = 0; n < SMF_TICK; n++)
            UNROLLED for (int v = 0; v < 2; v++) {
                vec cosine = waves[v][0], sine = waves[v][1];
                sums[n] += sizes[v][0] * cosine - sizes[v][1] * sine;
                waves[v][0] = cosine * turns[v][0] - sine * turns[v][1];
                waves[v][1] = sine * turns[v][0] + cosine * turns[v][1];
                UNROLLED for (int part = 0; part < 2; part++) sizes[v][part] += changes[v][part];
            }
    }
    for (int n = 0; n < SMF_TICK; n++) audio[n] = total(sums[n]);
}

const smf_kernels KERNELS = {NAME, WIDE, LARGEST, product, quantise, product8, rectify, gates, gates_backward, weigh, dot,
                             filter, harmonics, series, comb, add_harmonics, upsample, powers, sinusoids};
