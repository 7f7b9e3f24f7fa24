/* [smf~ FILE SEED]: a model as a Pure Data object, with a signal inlet for each control and one for gain, and
   outlets for left and right. It holds a tone, or repeats hits, until its first note. README.md lists the messages. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <windows.h>
#endif

#include "engine/smf.h"
#include "m_pd.h"

#if defined(PD_FLOATSIZE) && PD_FLOATSIZE != 32
#error "smf~ needs single-precision Pd"
#endif

#define LARGEST_BYTES (256L << 20)
enum { BLOCK = 64, FIRST_RATE = 48000 };
enum { TONE, KEYS, PLAYERS }; /* the tone follows its inlets by the sample, but a key has its own pitch and timbre */

static const struct {
    const char *name;
    int parameter;
} SETTINGS[] = {{"life", SMF_LIFE},   {"attack", SMF_ATTACK},   {"release", SMF_RELEASE}, {"glide", SMF_GLIDE},
                {"voices", SMF_VOICES}, {"bend", SMF_BEND_RANGE}, {"mpe", SMF_MPE},         {"hold", SMF_HOLD},
                {"rate", SMF_RATE},   {"speed", SMF_SPEED},       {"dynamics", SMF_DYNAMICS}, {"vibrato", SMF_VIBRATO},
                {"pan", SMF_PAN}};
#define SETTING_COUNT (sizeof SETTINGS / sizeof *SETTINGS)

static t_class *smf_class;
static uint64_t unseeded; /* objects so far that have a contour and no seed; each gets its own swells */

typedef struct {
    t_object object;
    t_float first_control;
    smf_model *model;
    smf_player *players[PLAYERS];
    int rate;
    uint64_t seed;
    const float *signals[SMF_MAX_CONTROLS + 1];
    float inlets[SMF_MAX_CONTROLS]; /* as the keys last had them */
    int status, data[2], data_count; /* of the MIDI message that is coming in */
} t_smf;

/* On Windows, Pd may have another C library, whose descriptors and streams mean nothing to this one. So the file is
   opened again by its name, which is in UTF-8. */
static FILE *open_file(const char *folder, const char *base) {
    char path[2 * MAXPDSTRING + 1];
    snprintf(path, sizeof path, "%s/%s", folder, base);
#ifdef _WIN32
    wchar_t wide[sizeof path];
    return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, sizeof path) ? _wfopen(wide, L"rb") : NULL;
#else
    return fopen(path, "rb");
#endif
}

static smf_model *read_model(FILE *file, const char **error) {
    long size = file && !fseek(file, 0, SEEK_END) ? ftell(file) : -1;
    char *bytes = size >= 0 && size <= LARGEST_BYTES ? malloc((size_t)size + 1) : NULL;
    smf_model *model = NULL;
    *error = "it is unreadable or too large";
    if (bytes && !fseek(file, 0, SEEK_SET)) model = smf_model_load(bytes, fread(bytes, 1, (size_t)size, file), error);
    free(bytes);
    if (file) fclose(file);
    return model;
}

/* A name is looked for from the patch and then in the external's folder; with no name, only in the latter. */
static smf_model *find_model(const char *name, const char *own_folder) {
    char folder[MAXPDSTRING], *base;
    const char *error = "it was not found";
    int descriptor = *name ? canvas_open(canvas_getcurrent(), name, "", folder, &base, MAXPDSTRING, 1) : -1;
    if (!*name) name = "model.smf";
    if (descriptor < 0) descriptor = open_via_path(own_folder, name, "", folder, &base, MAXPDSTRING, 1);
    if (descriptor >= 0) sys_close(descriptor);
    smf_model *model = descriptor < 0 ? NULL : read_model(open_file(folder, base), &error);
    if (!model) pd_error(NULL, "smf~: %s cannot be played: %s", name, error);
    return model;
}

/* Makes the players, with the settings of any that it had. Keeps those and returns 0 if it cannot. */
static int use_rate(t_smf *x, int rate) {
    if (x->players[TONE] && rate == x->rate) return 1;
    smf_player *made[PLAYERS];
    for (int i = 0; i < PLAYERS; i++) made[i] = smf_player_new_channels(x->model, rate, 2, i == KEYS ? smf_model_voices(x->model) : 1, x->seed, 1);
    if (!made[TONE] || !made[KEYS]) return smf_player_free(made[TONE]), smf_player_free(made[KEYS]), 0;
    for (int i = 0; i < PLAYERS; i++) {
        for (size_t s = 0; x->players[i] && s < SETTING_COUNT; s++)
            smf_player_set(made[i], SETTINGS[s].parameter, smf_player_get(x->players[i], SETTINGS[s].parameter));
        smf_player_free(x->players[i]);
        x->players[i] = made[i];
    }
    smf_player_set(made[KEYS], SMF_LIMITER, 1);
    for (int i = 0; i < SMF_MAX_CONTROLS; i++) x->inlets[i] = NAN;
    return x->rate = rate;
}

static void *smf_new(t_symbol *name, t_floatarg seed) {
    smf_model *model = find_model(name->s_name, class_gethelpdir(smf_class));
    if (!model) return NULL;
    t_smf *x = (t_smf *)pd_new(smf_class);
    x->model = model;
    x->seed = seed > 0 && seed < 1e18 ? (uint64_t)seed : 0;
    if (!x->seed && smf_model_full_rate(model) > smf_model_sample_rate(model)) x->seed = unseeded++ << 32;
    if (!use_rate(x, (int)(sys_getsr() + 0.5f)) && !use_rate(x, FIRST_RATE)) return pd_free((t_pd *)x), NULL;
    smf_player_set(x->players[TONE], SMF_HOLD, 1);
    x->first_control = smf_model_control(model, 0)->initial;
    for (int i = 1; i < smf_model_control_count(model); i++)
        signalinlet_new(&x->object, smf_model_control(model, i)->initial);
    signalinlet_new(&x->object, 1);
    for (int i = 0; i < 2; i++) outlet_new(&x->object, &s_signal);
    return x;
}

static void smf_free(t_smf *x) {
    for (int i = 0; i < PLAYERS; i++) smf_player_free(x->players[i]);
    smf_model_free(x->model);
}

static t_int *smf_perform(t_int *w) {
    t_smf *x = (t_smf *)w[1];
    int controls = smf_model_control_count(x->model);
    float *left = (float *)w[2], *right = (float *)w[3], tone[2 * BLOCK], keys[2 * BLOCK];
    const float *signals[SMF_MAX_CONTROLS + 1], *gain_only[SMF_MAX_CONTROLS + 1] = {0};
    for (t_int done = 0, count; (count = w[4] - done < BLOCK ? w[4] - done : BLOCK) > 0; done += count) {
        for (int i = 0; i <= controls; i++) signals[i] = x->signals[i] + done;
        for (int i = 0; i < controls; i++) /* only on a change, which leaves the mod wheel its turn */
            if (*signals[i] != x->inlets[i]) smf_player_set(x->players[KEYS], i, x->inlets[i] = *signals[i]);
        gain_only[controls] = signals[controls];
        smf_player_render(x->players[TONE], signals, (size_t)count, tone); /* an outlet may share an inlet's memory */
        smf_player_render(x->players[KEYS], gain_only, (size_t)count, keys);
        for (t_int i = 0; i < count; i++) {
            left[done + i] = tone[2 * i] + keys[2 * i];
            right[done + i] = tone[2 * i + 1] + keys[2 * i + 1];
        }
    }
    return w + 5;
}

static void smf_dsp(t_smf *x, t_signal **signals) {
    int inlets = smf_model_control_count(x->model) + 1, rate = (int)(signals[0]->s_sr + 0.5f);
    if (!use_rate(x, rate)) {
        pd_error(x, "smf~: cannot play at %d Hz: the rate should be from 4000 to 384000", rate);
        for (int i = 0; i < 2; i++) dsp_add_zero(signals[inlets + i]->s_vec, signals[0]->s_n);
        return;
    }
    for (int i = 0; i < inlets; i++) x->signals[i] = signals[i]->s_vec;
    dsp_add(smf_perform, 4, x, signals[inlets]->s_vec, signals[inlets + 1]->s_vec, (t_int)signals[0]->s_n);
}

static int has_numbers(t_smf *x, t_symbol *name, int count, t_atom *atoms, int least, int most, const char *wanted) {
    int fits = count >= least && count <= most;
    for (int i = 0; i < count; i++) fits &= atoms[i].a_type == A_FLOAT;
    if (!fits) pd_error(x, "smf~: %s takes %s", name->s_name, wanted);
    return fits;
}

static void smf_setting(t_smf *x, t_symbol *name, int count, t_atom *atoms) {
    if (!has_numbers(x, name, count, atoms, 1, count, "a number")) return;
    for (size_t s = 0; s < SETTING_COUNT; s++)
        for (int i = 0; i < PLAYERS && !strcmp(name->s_name, SETTINGS[s].name); i++)
            if (i == TONE || SETTINGS[s].parameter != SMF_HOLD) smf_player_set(x->players[i], SETTINGS[s].parameter, atom_getfloat(atoms));
}

static void smf_note(t_smf *x, t_symbol *name, int count, t_atom *atoms) {
    if (!has_numbers(x, name, count, atoms, 2, 3, "a pitch, a velocity and perhaps the last control")) return;
    float pitch = fminf(fmaxf(atom_getfloat(atoms), 0), 127), velocity = atom_getfloat(atoms + 1);
    int cents = (int)lroundf(100 * pitch);
    if (velocity > 0) {
        smf_player_set(x->players[TONE], SMF_HOLD, 0);
        smf_player_note_on(x->players[KEYS], cents, pitch, count > 2 ? atom_getfloat(atoms + 2) : NAN, velocity);
    } else smf_player_note_off(x->players[KEYS], cents);
}

/* A stream, as from [midiin]: a message may come in pieces, and may leave out a status that repeats. */
static void take_byte(t_smf *x, int byte) {
    if (byte >= 0xF8) smf_player_midi(x->players[KEYS], byte, 0, 0); /* these may come within another message */
    else if (byte >= 0x80) x->status = byte, x->data_count = 0;
    else x->data[x->data_count++] = byte;
    if (x->data_count < ((x->status & 0xE0) == 0xC0 ? 1 : 2)) return;
    if ((x->status & 0xF0) == 0x90 && x->data[1]) smf_player_set(x->players[TONE], SMF_HOLD, 0);
    smf_player_midi(x->players[KEYS], x->status, x->data[0], x->data[1]);
    x->data_count = 0;
}

static void smf_midi(t_smf *x, t_symbol *name, int count, t_atom *atoms) {
    if (!has_numbers(x, name, count, atoms, 1, count, "bytes, from 0 to 255")) return;
    for (int i = 0; i < count; i++) take_byte(x, (int)fminf(fmaxf(atom_getfloat(atoms + i), 0), 255));
}

#ifdef _WIN32
__declspec(dllexport)
#endif
void smf_tilde_setup(void) {
    smf_class = class_new(gensym("smf~"), (t_newmethod)(t_method)smf_new, (t_method)smf_free, sizeof(t_smf),
                          CLASS_DEFAULT, A_DEFSYM, A_DEFFLOAT, 0);
    CLASS_MAINSIGNALIN(smf_class, t_smf, first_control);
    class_addmethod(smf_class, (t_method)smf_dsp, gensym("dsp"), A_CANT, 0);
    class_addmethod(smf_class, (t_method)smf_note, gensym("note"), A_GIMME, 0);
    class_addmethod(smf_class, (t_method)smf_midi, gensym("midi"), A_GIMME, 0);
    for (size_t s = 0; s < SETTING_COUNT; s++)
        class_addmethod(smf_class, (t_method)smf_setting, gensym(SETTINGS[s].name), A_GIMME, 0);
}
