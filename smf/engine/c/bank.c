#include "bank.h"

#include <string.h>

#include "numbers.h"

#define LOWEST_HZ 50.0
#define HIGHEST_HZ 20000.0
#define ERB_KNEE_HZ 228.8
#define SUBSONIC_HZ 25.0
#define OVERLAP 1.5      /* a bell's width at half its gain, in spacings between bands */
#define TYPICAL_DB 12.0f /* a bell's shape changes with its gain, and the overlap is measured at this one */
#define MOST_DB 40.0f

enum { HIGH_PASS = SMF_BANDS, LOW_PASS = HIGH_PASS + 2 };

/* An elliptic low-pass, flat to 0.1 dB up to the edge and 80 dB down from 1.08 times it: each section's
   frequency against the edge, its damping, and the share of its high-pass output that makes its zero. */
static const float EDGE[SMF_CHAIN_LENGTH - LOW_PASS][3] = {
    {0.4018773f, 1.6604310f, 0.0057386f},
    {0.6415152f, 0.7535815f, 0.1086482f},
    {0.8303265f, 0.3351209f, 0.3676149f},
    {0.9351271f, 0.1490230f, 0.6314435f},
    {0.9853120f, 0.0624104f, 0.7997217f},
    {1.0048899f, 0.0170534f, 0.8739807f},
};
static const float BUTTERWORTH[2] = {1.8477591f, 0.7653669f};

typedef struct {
    float tangent, damping, mix[3];
} section;

static double hertz_at(double band) {
    double low = log1p(LOWEST_HZ / ERB_KNEE_HZ), high = log1p(HIGHEST_HZ / ERB_KNEE_HZ);
    return ERB_KNEE_HZ * expm1(low + (high - low) * band / (SMF_BANDS - 1));
}

float smf_band_hz(int band) { return (float)hertz_at(band); }

float smf_band_position(float hertz) {
    double low = log1p(LOWEST_HZ / ERB_KNEE_HZ), high = log1p(HIGHEST_HZ / ERB_KNEE_HZ);
    return smf_clamp((float)((log1p(hertz / ERB_KNEE_HZ) - low) / (high - low)), 0, 1);
}

static float warped(double hertz) { return (float)tan(SMF_PI * hertz / SMF_FULL_RATE); }

/* `a` is the square root of a section's gain. */
static section bell(const smf_bank_design *d, int band, float a) {
    float k = d->damping[band] / a;
    return (section){d->tangent[band], k, {1, k * (a * a - 1), 0}};
}

/* The two outer bands are shelves, and the rest bells. */
static section band_section(const smf_bank_design *d, int band, float a) {
    float g = d->tangent[band], k = d->damping[band];
    if (band == 0) return (section){g / sqrtf(a), k, {1, k * (a - 1), a * a - 1}};
    if (band == SMF_BANDS - 1) return (section){g * sqrtf(a), k, {a * a, k * (1 - a) * a, 1 - a * a}};
    return bell(d, band, a);
}

static double power_of(section s, double tangent) {
    double w = tangent / s.tangent, real = 1 - w * w, imaginary = s.damping * w;
    double above_real = s.mix[0] * real + s.mix[2], above_imaginary = s.mix[0] * imaginary + s.mix[1] * w;
    return (above_real * above_real + above_imaginary * above_imaginary) / (real * real + imaginary * imaginary);
}

void smf_bank_design_init(smf_bank_design *d) {
    double table[SMF_BANDS][2 * SMF_BANDS] = {{0}}; /* the overlap, beside what becomes its inverse */
    float typical = expf(SMF_NEPERS_PER_DB / 2 * TYPICAL_DB);
    d->kernels = smf_choose_kernels();
    for (int band = 0; band < SMF_BANDS; band++) {
        int shelf = band == 0 ? 1 : band == SMF_BANDS - 1 ? -1 : 0;
        d->tangent[band] = warped(hertz_at(band + shelf / 2.0));
        d->damping[band] = shelf ? 1.3f : (float)OVERLAP * (warped(hertz_at(band + 0.5)) - warped(hertz_at(band - 0.5))) / d->tangent[band];
        for (int at = 0; at < SMF_BANDS; at++)
            table[band][at] = 10 * log10(power_of(band_section(d, band, typical), warped(hertz_at(at)))) / TYPICAL_DB;
        table[band][SMF_BANDS + band] = 1;
    }
    for (int pivot = 0; pivot < SMF_BANDS; pivot++) /* Gauss-Jordan: the diagonal leads every row */
        for (int row = 0; row < SMF_BANDS; row++) {
            double share = row == pivot ? 1 - 1 / table[pivot][pivot] : table[row][pivot] / table[pivot][pivot];
            for (int i = 0; i < 2 * SMF_BANDS; i++) table[row][i] -= share * table[pivot][i];
        }
    for (int row = 0; row < SMF_BANDS; row++)
        for (int i = 0; i < SMF_BANDS; i++) d->inverse[row][i] = (float)table[row][SMF_BANDS + i];
}

/* Sections side by side, so that the compiler can set them in vectors. */
typedef struct {
    float tangent[SMF_CHAIN_LENGTH], damping[SMF_CHAIN_LENGTH], mix[3][SMF_CHAIN_LENGTH];
} sections;

static inline void put(sections *all, int index, section s) {
    all->tangent[index] = s.tangent;
    all->damping[index] = s.damping;
    for (int m = 0; m < 3; m++) all->mix[m][index] = s.mix[m];
}

static void place(smf_chain *c, const sections *s, int jump) {
    for (int i = 0; i < SMF_CHAIN_LENGTH; i++) {
        c->a[0][i] = 1 / (1 + s->tangent[i] * (s->tangent[i] + s->damping[i]));
        c->a[1][i] = s->tangent[i] * c->a[0][i];
        c->a[2][i] = s->tangent[i] * c->a[1][i];
    }
    for (int m = 0; m < 3; m++) {
        if (jump) memcpy(c->mix[m], s->mix[m], sizeof s->mix[m]);
        for (int i = 0; i < SMF_CHAIN_LENGTH; i++) {
            float change = s->mix[m][i] - c->mix[m][i];
            c->mix_step[m][i] = (fabsf(change) < 1e-12f ? 0 : change) * (1.0f / SMF_TICK);
        }
    }
}

void smf_bank_set(smf_bank *bank, const smf_bank_design *d, const float *levels, float top_hz, float gain) {
    int jump = !bank->top_hz;
    float mean = 0, apart[SMF_BANDS], gains[SMF_BANDS] = {0};
    for (int band = 0; band < SMF_BANDS; band++) mean += levels[band] / SMF_BANDS;
    for (int band = 0; band < SMF_BANDS; band++) apart[band] = levels[band] - mean;
    d->kernels->product(1, SMF_BANDS, SMF_BANDS, apart, 0, 1, d->inverse[0], NULL, gains, SMF_BANDS);
    for (int band = 0; band < SMF_BANDS; band++) gains[band] = SMF_NEPERS_PER_DB / 2 * smf_clamp(gains[band], -MOST_DB, MOST_DB);
    d->kernels->powers(SMF_BANDS, gains, gains);

    sections all;
    for (int band = 0; band < SMF_BANDS; band++) put(&all, band, bell(d, band, gains[band]));
    for (int band = 0; band < SMF_BANDS; band += SMF_BANDS - 1) put(&all, band, band_section(d, band, gains[band]));
    for (int i = 0; i < 2; i++) put(&all, HIGH_PASS + i, (section){warped(SUBSONIC_HZ), BUTTERWORTH[i], {1, -BUTTERWORTH[i], -1}});
    top_hz = smf_clamp(top_hz, 500, 22000);
    if (top_hz != bank->top_hz) bank->edge = warped(bank->top_hz = top_hz);
    for (int i = LOW_PASS; i < SMF_CHAIN_LENGTH; i++) {
        const float *e = EDGE[i - LOW_PASS];
        float scale = i < SMF_CHAIN_LENGTH - 1 ? 1 : gain * expf(SMF_NEPERS_PER_DB * smf_clamp(mean, -200, 60));
        put(&all, i, (section){bank->edge * e[0], e[1], {scale * e[2], -scale * e[2] * e[1], scale * (1 - e[2])}});
    }
    place(&bank->chain, &all, jump);
}

void smf_bank_power(const smf_bank *bank, const double *tangents, size_t count, float *power) {
    const smf_chain *c = &bank->chain;
    for (size_t at = 0; at < count; at++) power[at] = 1;
    for (int i = 0; i < SMF_CHAIN_LENGTH; i++) {
        double g = (double)c->a[1][i] / c->a[0][i];
        section s = {(float)g, (float)((1.0 / c->a[0][i] - 1) / g - g), {c->mix[0][i], c->mix[1][i], c->mix[2][i]}};
        for (size_t at = 0; at < count; at++) power[at] = (float)(power[at] * power_of(s, tangents[at]));
    }
}
