/* The engine that plays a model file. It needs only the C library. docs/formats.md defines the file. */
#ifndef SMF_H
#define SMF_H

#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(SMF_SHARED)
#define SMF_API __declspec(dllexport)
#else
#define SMF_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define SMF_FORMAT_VERSION 1
#define SMF_LEVELS 256

typedef struct smf_model smf_model;
typedef struct smf_voice smf_voice;

typedef struct {
    char name[32];
    float min, max, initial;
} smf_control;

/* Checks and copies a model file's bytes. On failure returns NULL and points *error at the reason. */
SMF_API smf_model *smf_model_load(const void *bytes, size_t size, const char **error);
SMF_API void smf_model_free(smf_model *model);
SMF_API int smf_model_sample_rate(const smf_model *model);
SMF_API int smf_model_control_count(const smf_model *model);
SMF_API const smf_control *smf_model_control(const smf_model *model, int index);
/* Facts about how the model was made, as JSON. */
SMF_API const char *smf_model_notes(const smf_model *model);

/* A model may have any number of voices, on any threads, and must outlive them. NULL if out of memory. */
SMF_API smf_voice *smf_voice_new(const smf_model *model, uint64_t seed, float temperature);
SMF_API void smf_voice_free(smf_voice *voice);

/* Plays `count` samples. `controls` holds a row of control values for each; values out of range are
   clamped. Never allocates or locks, and the sound does not depend on how it is cut into calls. */
SMF_API void smf_voice_render(smf_voice *voice, const float *controls, size_t count, float *audio);

/* Feeds the given mu-law levels back in place of its own, and gives the 256 logits that came before each. */
SMF_API void smf_voice_follow(smf_voice *voice, const float *controls, const uint8_t *levels, size_t count,
                              float *logits);

/* The name of the vector instructions in use: "avx512", "avx2" or "portable". The best that the processor
   has is chosen, unless the environment variable SMF_KERNELS names a lesser one. */
SMF_API const char *smf_kernels_name(void);

#ifdef __cplusplus
}
#endif
#endif
