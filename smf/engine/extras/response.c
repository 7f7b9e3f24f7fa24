/* The output stage's frequency response, by which the training side sets a contour's levels. */
#include <math.h>

#include "../c/model.h"

/* `levels` is [count][SMF_BANDS] in dB, `tops` is [count] in hertz, and `power` becomes [count][bins], from 0 Hz
   to half the full rate. */
SMF_API void smf_bank_responses(const float *levels, const float *tops, size_t count, size_t bins, float *power) {
    smf_bank_design design;
    smf_bank_design_init(&design);
    for (size_t i = 0; i < count; i++) {
        smf_bank bank = {0};
        smf_bank_set(&bank, &design, levels + i * SMF_BANDS, tops[i], 1);
        for (size_t bin = 0; bin < bins; bin++)
            *power++ = (float)smf_bank_power(&bank, tan(SMF_PI / 2 * fmin((double)bin / (bins - 1), 0.9999)));
    }
}
