/* The output stage's frequency response, by which the training side sets a contour's levels. */
#include "../c/model.h"

/* `levels` is [count][SMF_BANDS] in dB and `tops` [count] in hertz. `power` becomes [count][points], at `hertz`. */
SMF_API void smf_bank_responses(const float *levels, const float *tops, size_t count, const float *hertz, size_t points,
                                float *power) {
    enum { BLOCK = 256 };
    smf_bank_design design;
    smf_bank_design_init(&design);
    for (size_t first = 0; first < points; first += BLOCK) {
        double tangents[BLOCK];
        size_t length = points - first < BLOCK ? points - first : BLOCK;
        for (size_t at = 0; at < length; at++) tangents[at] = tan(SMF_PI * fmin(hertz[first + at] / SMF_FULL_RATE, 0.4999));
        for (size_t i = 0; i < count; i++) {
            smf_bank bank = {0};
            smf_bank_set(&bank, &design, levels + i * SMF_BANDS, tops[i], 1);
            smf_bank_power(&bank, tangents, length, power + i * points + first);
        }
    }
}
