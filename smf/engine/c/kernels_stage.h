/* The output stage's kernels. kernels_body.h includes this. */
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
