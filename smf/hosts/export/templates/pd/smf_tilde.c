/* [smf~ FILE SEED]: a model as a Pure Data object, with a signal inlet for each control and one for gain, and
   outlets for left and right. [life 0.5( scales a contour's motion. */
#include <stdio.h>
#include <stdlib.h>

#include "engine/smf.h"
#include "m_pd.h"

#if defined(PD_FLOATSIZE) && PD_FLOATSIZE != 32
#error "smf~ needs single-precision Pd"
#endif

#define LARGEST_BYTES (256L << 20)
#define BLOCK 64

static t_class *smf_class;
static uint64_t unseeded; /* objects so far that have a contour and no seed; each gets its own swells */

typedef struct {
    t_object object;
    t_float first_control;
    smf_model *model;
    smf_player *player;
    int rate;
    uint64_t seed;
    float life;
    const float *signals[SMF_MAX_CONTROLS + 1];
} t_smf;

static smf_model *read_model(int descriptor, const char **error) {
    FILE *file = fdopen(descriptor, "rb");
    long size = file && !fseek(file, 0, SEEK_END) ? ftell(file) : -1;
    char *bytes = size >= 0 && size <= LARGEST_BYTES ? malloc((size_t)size + 1) : NULL;
    smf_model *model = NULL;
    *error = "it is unreadable or too large";
    if (bytes && !fseek(file, 0, SEEK_SET)) model = smf_model_load(bytes, fread(bytes, 1, (size_t)size, file), error);
    free(bytes);
    if (file) fclose(file);
    return model;
}

/* A name is looked for from the patch and then beside the external; with no name, only beside the external. */
static smf_model *find_model(const char *name) {
    char folder[MAXPDSTRING], *base;
    const char *error = "it was not found";
    int descriptor = *name ? canvas_open(canvas_getcurrent(), name, "", folder, &base, MAXPDSTRING, 1) : -1;
    if (!*name) name = "model.smf";
    if (descriptor < 0) descriptor = open_via_path(class_gethelpdir(smf_class), name, "", folder, &base, MAXPDSTRING, 1);
    smf_model *model = descriptor < 0 ? NULL : read_model(descriptor, &error);
    if (!model) pd_error(NULL, "smf~: %s cannot be played: %s", name, error);
    return model;
}

static void *smf_new(t_symbol *name, t_floatarg seed) {
    smf_model *model = find_model(name->s_name);
    if (!model) return NULL;
    t_smf *x = (t_smf *)pd_new(smf_class);
    x->model = model;
    x->seed = seed > 0 && seed < 1e18 ? (uint64_t)seed : 0;
    if (!x->seed && smf_model_full_rate(model) > smf_model_sample_rate(model)) x->seed = unseeded++ << 32;
    x->life = 1;
    x->first_control = smf_model_control(model, 0)->initial;
    for (int i = 1; i < smf_model_control_count(model); i++)
        signalinlet_new(&x->object, smf_model_control(model, i)->initial);
    signalinlet_new(&x->object, 1);
    for (int i = 0; i < 2; i++) outlet_new(&x->object, &s_signal);
    return x;
}

static void smf_free(t_smf *x) {
    smf_player_free(x->player);
    smf_model_free(x->model);
}

static t_int *smf_perform(t_int *w) {
    t_smf *x = (t_smf *)w[1];
    float *left = (float *)w[2], *right = (float *)w[3], both[2 * BLOCK];
    const float *signals[SMF_MAX_CONTROLS + 1];
    for (t_int done = 0, count; (count = w[4] - done < BLOCK ? w[4] - done : BLOCK) > 0; done += count) {
        for (int i = 0; i <= smf_model_control_count(x->model); i++) signals[i] = x->signals[i] + done;
        smf_player_render(x->player, signals, (size_t)count, both); /* an outlet may share an inlet's memory */
        for (t_int i = 0; i < count; i++) left[done + i] = both[2 * i], right[done + i] = both[2 * i + 1];
    }
    return w + 5;
}

static void smf_life(t_smf *x, t_floatarg life) {
    x->life = life;
    if (x->player) smf_player_set(x->player, SMF_LIFE, life);
}

static void smf_dsp(t_smf *x, t_signal **signals) {
    int inlets = smf_model_control_count(x->model) + 1, rate = (int)(signals[0]->s_sr + 0.5f);
    if (!x->player || rate != x->rate) {
        smf_player_free(x->player);
        x->player = smf_player_new_channels(x->model, x->rate = rate, 2, 1, x->seed, 1);
    }
    if (!x->player) {
        pd_error(x, "smf~: cannot play at %d Hz: the rate should be from 4000 to 384000", rate);
        for (int i = 0; i < 2; i++) dsp_add_zero(signals[inlets + i]->s_vec, signals[0]->s_n);
        return;
    }
    smf_life(x, x->life);
    smf_player_set(x->player, SMF_HOLD, 1);
    for (int i = 0; i < inlets; i++) x->signals[i] = signals[i]->s_vec;
    dsp_add(smf_perform, 4, x, signals[inlets]->s_vec, signals[inlets + 1]->s_vec, (t_int)signals[0]->s_n);
}

#ifdef _WIN32
__declspec(dllexport)
#endif
void smf_tilde_setup(void) {
    smf_class = class_new(gensym("smf~"), (t_newmethod)(t_method)smf_new, (t_method)smf_free, sizeof(t_smf),
                          CLASS_DEFAULT, A_DEFSYM, A_DEFFLOAT, 0);
    CLASS_MAINSIGNALIN(smf_class, t_smf, first_control);
    class_addmethod(smf_class, (t_method)smf_dsp, gensym("dsp"), A_CANT, 0);
    class_addmethod(smf_class, (t_method)smf_life, gensym("life"), A_FLOAT, 0);
}
