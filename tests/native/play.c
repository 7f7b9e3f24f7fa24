/* Prints the hundredth sample of each model named, or "refused". */
#include <stdio.h>

#include "kernels.h"
#include "smf.h"

const smf_kernels *smf_choose_kernels(void) { return &smf_kernels_portable; }

int main(int count, char **paths) {
    static char bytes[1 << 20];
    for (int i = 1; i < count; i++) {
        FILE *file = fopen(paths[i], "rb");
        const char *error;
        smf_model *model = smf_model_load(bytes, fread(bytes, 1, sizeof bytes, file), &error);
        fclose(file);
        if (!model) {
            puts("refused");
            continue;
        }
        float controls[8], sample = 0;
        for (int c = 0; c < smf_model_control_count(model); c++) controls[c] = smf_model_control(model, c)->initial;
        smf_voice *voice = smf_voice_new(model, 0, 1);
        for (int n = 0; n < 100; n++) smf_voice_render(voice, controls, 1, &sample);
        printf("%.7f\n", sample);
        smf_voice_free(voice);
        smf_model_free(model);
    }
    return 0;
}
