/* The engine that plays a Sound Model Factory model. It needs only the C library.

   A model is the weights. A voice is one endless sound of a model. A player is an instrument: it has keys,
   envelopes and smooth controls. Only the functions named _load, _prepare, _new and _free allocate, and none
   locks. Use each voice and player from one thread at a time; any other may call the functions named _post.

   A model with a contour has sound up to 20 kHz and in two channels, for a voice or player that asks for
   them. Any other model gives both channels the same sound. Two channels are interleaved, left first. */
#ifndef SMF_H
#define SMF_H

#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(SMF_SHARED)
#define SMF_API __declspec(dllexport)
#elif defined(__wasm__) || (defined(__GNUC__) && defined(SMF_SHARED))
#define SMF_API __attribute__((visibility("default")))
#else
#define SMF_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define SMF_FORMAT_VERSION 2 /* the last format without sections */
#define SMF_NEWEST_FORMAT 4
#define SMF_LEVELS 256
#define SMF_MAX_CONTROLS 8
#define SMF_MAX_VOICES 16   /* the most that earlier releases took */
#define SMF_MOST_VOICES 128 /* of a player */
#define SMF_AFTERTOUCH 128  /* a channel's pressure, as a controller to assign */
#define SMF_MAX_STRIKES 32 /* hits that ring at once, in one voice or player */
#define SMF_MAX_POSTED 256 /* MIDI messages that may wait for a player's next render */

typedef struct smf_model smf_model;
typedef struct smf_voice smf_voice;
typedef struct smf_player smf_player;

typedef struct {
    char name[32];
    float min, max, initial;
} smf_control;

typedef enum { SMF_INT8, SMF_FLOAT32 } smf_precision;

/* `allocate` gives memory aligned as malloc's is, or NULL. `release` may be NULL, as for an arena. */
typedef struct {
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *memory);
    void *context;
} smf_allocator;

/* ---- Models ---- */

/* Checks and copies a model file's bytes, to be played with int8 weights. On failure returns NULL and points
   *error at the reason. */
SMF_API smf_model *smf_model_load(const void *bytes, size_t size, const char **error);
SMF_API smf_model *smf_model_load_as(const void *bytes, size_t size, smf_precision precision, const char **error);
/* The same, but the model, its voices and its players take all their memory from a copy of `allocator`, unless NULL. */
SMF_API smf_model *smf_model_load_with(const void *bytes, size_t size, smf_precision precision, const smf_allocator *allocator,
                                       const char **error);
SMF_API void smf_model_free(smf_model *model);
/* Lets a texture's or a machine's players be SMF_DISTANT, by storing half a minute of its network's sound in 2 MB. That
   takes a second or so, during which they may go on playing. Other models, and later calls, do nothing. Returns 0 if
   out of memory. */
SMF_API int smf_model_prepare_distant(smf_model *model);
/* The rate of its network, and of a voice from smf_voice_new. */
SMF_API int smf_model_sample_rate(const smf_model *model);
/* The rate that it is mixed at, which holds its whole band. */
SMF_API int smf_model_full_rate(const smf_model *model);
/* The seconds that its slowest note takes to fade by 60 dB when let go, or that its longest hit lasts; or else 0. */
SMF_API float smf_model_release(const smf_model *model);
/* The parameter that sets its pace: SMF_RATE if it plays hits, SMF_SPEED if it has a cycle, or else -1. */
SMF_API int smf_model_pace(const smf_model *model);
/* Its cycles a second at a row of control values and a speed of 1, or 0 if it has no cycle. */
SMF_API float smf_model_cycle(const smf_model *model, const float *controls);
/* In a model of hits, the name of the sound whose own key this is: UTF-8 from the file, unchecked, or "". Other keys
   play a like sound, or the one at the controls, or nothing, which the second function tells. */
SMF_API const char *smf_model_key_name(const smf_model *model, int key);
SMF_API int smf_model_key_sounds(const smf_model *model, int key);
/* How many voices suit it live: 64 for notes with partials of their own, which cost little, or else 8. */
SMF_API int smf_model_voices(const smf_model *model);
/* 2 if its channels differ, or else 1. */
SMF_API int smf_model_channels(const smf_model *model);
SMF_API int smf_model_control_count(const smf_model *model);
SMF_API const smf_control *smf_model_control(const smf_model *model, int index);
/* The index of the control with this name, or -1. */
SMF_API int smf_model_find_control(const smf_model *model, const char *name);
/* A control's unit, such as "rpm": UTF-8 from the file, unchecked, or "". */
SMF_API const char *smf_model_unit(const smf_model *model, int index);
/* Whether equal ratios of a control, and not equal steps, are equal moves of its knob. */
SMF_API int smf_model_is_logarithmic(const smf_model *model, int index);
/* From a control's value to its knob's position, 0 to 1, and back. Both clamp. */
SMF_API float smf_model_position(const smf_model *model, int index, float value);
SMF_API float smf_model_value(const smf_model *model, int index, float position);
/* Facts about how the model was made, as JSON. */
SMF_API const char *smf_model_notes(const smf_model *model);
/* UTF-8 text from the file, unchecked, or "" where it has none. Bit i of a corner's number is control i at its high end,
   so two controls have (low, low), (high, low), (low, high) and (high, high). Only the first four controls count. */
SMF_API const char *smf_model_title(const smf_model *model);
SMF_API int smf_model_corner_count(const smf_model *model);
SMF_API const char *smf_model_corner(const smf_model *model, int corner);
SMF_API const char *smf_model_credits(const smf_model *model);

/* The vector instructions in use: "avx512", "avx2", "neon_dot", "neon", "wasm_dot", "wasm" or "portable". The
   best that the processor has is chosen, unless the environment variable SMF_KERNELS names a lesser one. */
SMF_API const char *smf_kernels_name(void);

/* ---- Voices ---- */

/* A model may have any number of voices, on any threads, and must outlive them. NULL if out of memory. */
SMF_API smf_voice *smf_voice_new(const smf_model *model, uint64_t seed, float temperature);
/* The same, at a rate from 4,000 to 384,000 and with 1 or 2 channels, or else NULL. */
SMF_API smf_voice *smf_voice_new_at(const smf_model *model, int rate, int channels, uint64_t seed, float temperature);
SMF_API void smf_voice_free(smf_voice *voice);

/* A voice is a steady tone until its first note. Velocity is from 1 to 127. A model with whole notes strikes and
   releases them as its instrument does; any other is faded in and out.
   A voice of hits strikes by itself until its first note. Each note is then one hit, at the controls that are rendered
   next, or of the sound on a `key`. Hits overlap and ring out, and need no note_off. Other models ignore the key. */
SMF_API void smf_voice_note_on(smf_voice *voice, float velocity);
SMF_API void smf_voice_key_on(smf_voice *voice, int key, float velocity);
SMF_API void smf_voice_note_off(smf_voice *voice);

/* Plays `count` samples. `controls` holds a row of control values for each; values out of range are clamped.
   The sound does not depend on how it is cut into calls. The first call also settles the voice for 50 ms. */
SMF_API void smf_voice_render(smf_voice *voice, const float *controls, size_t count, float *audio);

/* The same with a value of `life` for each sample, from 0 to 2. NULL stands for 1, which is as recorded. */
SMF_API void smf_voice_render_life(smf_voice *voice, const float *controls, const float *life, size_t count,
                                   float *audio);

/* The same with a value for each sample of the parameter that smf_model_pace names. NULL stands for its first value. */
SMF_API void smf_voice_render_paced(smf_voice *voice, const float *controls, const float *life, const float *pace,
                                    size_t count, float *audio);

/* The same with a value for each sample of SMF_DYNAMICS and of SMF_VIBRATO, which only whole notes heed. */
SMF_API void smf_voice_render_notes(smf_voice *voice, const float *controls, const float *life, const float *dynamics,
                                    const float *vibrato, size_t count, float *audio);

/* The same for several voices of one model, which share each pass over the weights where they can. */
SMF_API void smf_voices_render(smf_voice *const *voices, int voice_count, const float *const *controls,
                               size_t count, float *const *audio);

/* Feeds the given mu-law levels back in place of its own, and gives the 256 logits that came before each. */
SMF_API void smf_voice_follow(smf_voice *voice, const float *controls, const uint8_t *levels, size_t count,
                              float *logits);

/* Plays a network's samples that were made elsewhere, as with ONNX, through the model's output stage. `carriers`
   has `count` samples at the model's own rate, with as many channels as the voice, and `controls` a row for each.
   Gives count × full rate / own rate samples, at the full rate whatever the voice's. A pitched carrier must
   start at phase 0 and follow the pitch exactly, so it suits the steady tone and not a note with vibrato. Notes with
   partials of their own have no carrier, and ignore it. */
SMF_API void smf_voice_shape(smf_voice *voice, const float *controls, const float *carriers, size_t count,
                             float *audio);

/* ---- Players ---- */

/* A parameter is the index of one of the model's controls, or one of these. Times are in seconds. */
enum {
    SMF_GAIN = SMF_MAX_CONTROLS, /* 1 at first */
    SMF_HOLD,       /* 1 sounds a note that follows the controls, with no key down, or strikes hits at SMF_RATE. The next key ends it */
    SMF_ATTACK,     /* 0.01. With whole notes 0, which leaves the attack to the instrument */
    SMF_RELEASE,    /* 0.06. With whole notes 0, which leaves the release to the instrument */
    SMF_GLIDE,      /* from one key's pitch to the next; 0 */
    SMF_SMOOTHING,  /* for a control, the gain or a wheel to reach a new value; 0.01 */
    SMF_BEND_RANGE, /* in semitones; 2 */
    SMF_LIMITER,    /* 1 rounds off peaks above 0.8, and turns down any that would pass full scale; 0 */
    SMF_PARAMETERS, /* not a parameter: it ends those above */
    SMF_LIFE,       /* from 0 to 2, scales a contour's motion, a cycle's wander and the unevenness of hits; 1 */
    SMF_VOICES,     /* how many keys may sound at once, and legato if 1. Lowering it ends the quietest; as many as it was made with, which is the most */
    SMF_MPE,        /* 1 makes all 16 channels a lower MPE zone, for a sender that does not ask for one; 0 */
    SMF_RATE,       /* from 0 to 50, the hits a second that strike by themselves; 2 */
    SMF_SPEED,      /* from 0.25 to 4, of a cycle, whose resonances stay where they are; 1 */
    SMF_DISTANT,    /* 1 plays with no network: hits, and textures and machines after smf_model_prepare_distant; 0 */
    SMF_DYNAMICS,   /* from 0 to 2, moves held notes through their layers, from the softest to the loudest; 1, as struck */
    SMF_VIBRATO,    /* from 0 to 200 cents, added to the notes' own; 0 */
    SMF_PAN         /* from -1 to 1, of notes in two channels; 0 */
};

/* The parameter with this name, or -1: a control, or else one of those above in lower case, as "gain" or "bend_range".
   Only a model of hits has "rate", and only one with a cycle "speed". Only whole notes have the last three. */
SMF_API int smf_model_find_parameter(const smf_model *model, const char *name);

/* Plays up to `voices` keys at once, and legato if that is 1. At a `rate` other than the model's full one, resampling
   delays the sound by 32 samples of the lower rate. NULL if out of memory, or unless the rate is from 4,000 to
   384,000 and `voices` from 1 to SMF_MOST_VOICES. */
SMF_API smf_player *smf_player_new(const smf_model *model, int rate, int voices, uint64_t seed, float temperature);
SMF_API smf_player *smf_player_new_channels(const smf_model *model, int rate, int channels, int voices, uint64_t seed,
                                            float temperature);
SMF_API void smf_player_free(smf_player *player);

/* Falls silent at once and forgets all that MIDI has sent, but keeps the parameters other than SMF_HOLD. What follows
   is what a new player with this seed and those parameters would play. It takes about 3 ms for each voice of a network. */
SMF_API void smf_player_reset(smf_player *player, uint64_t seed);

/* The same with the seed that it has, but quick enough for an audio thread, and keeping the channels' wheels, pedals,
   ranges and zones. Each `variation` other than 0 gives another take. */
SMF_API void smf_player_rewind(smf_player *player, uint64_t variation);

/* How many samples the filters delay the sound by. */
SMF_API int smf_player_latency(const smf_player *player);

/* Values are clamped. While there is sound, a control or the gain moves smoothly. */
SMF_API void smf_player_set(smf_player *player, int parameter, float value);
SMF_API float smf_player_get(const smf_player *player, int parameter);

/* As smf_player_set and smf_player_midi, but safe from any number of threads while another renders. The next render
   takes in each parameter's latest value, and then the messages in order. The second function returns 0, and drops the
   message, if SMF_MAX_POSTED are waiting. */
SMF_API void smf_player_post(smf_player *player, int parameter, float value);
SMF_API int smf_player_post_midi(smf_player *player, int status, int data1, int data2);

/* Keeps a cycle, or hits that strike by themselves, to a host's time: so many a second, and now this far through one,
   from 0 to 1. A `phase` below 0 leaves that as it is. With 0 `hertz` they go back to their own pace. */
SMF_API void smf_player_sync(smf_player *player, float hertz, float phase);

/* Takes notes, velocity, bend, volume, expression, the sustain, sostenuto and soft pedals, the registered parameters
   for bend range and tuning, the channel modes, system reset, assigned controllers, and MPE with each note's bend,
   pressure and controller 74. Bytes that a message lacks are ignored. A key outside the model's range moves into it by
   octaves, or else is silent. With no voice free, it takes the quietest. One release ends a key, however often it was
   struck. A model without `pitch` is only opened and closed by keys, and bend moves its first control.
   Notes with partials of their own also take pan, and half pedal if they decay. If they sustain, aftertouch and expression
   move them through their layers, and a slur takes the time that suits it unless there is an SMF_GLIDE.
   In a model of hits each key is a strike, which rings out; up to SMF_MAX_STRIKES do, whatever the number of voices. */
SMF_API void smf_player_midi(smf_player *player, int status, int data1, int data2);

/* Notes with their own pitch and timbre. The caller names each by any `id`. They share the voices with MIDI's keys,
   and behave as keys of its first channel do. `pitch` is a MIDI number, which may have a fraction. `timbre` is a value
   of the last control, or NAN to follow the player's. A model with only `pitch` has none.
   Velocity is from 1 to 127. Pressure, from 0 to 1, swells a note from its velocity to the loudest.
   Moves are smoothed. */
SMF_API void smf_player_note_on(smf_player *player, int id, float pitch, float timbre, float velocity);
SMF_API void smf_player_note_move(smf_player *player, int id, float pitch, float timbre, float pressure);
SMF_API void smf_player_note_off(smf_player *player, int id);

/* Makes a MIDI controller, or SMF_AFTERTOUCH, move a parameter, or nothing if that is -1. At first, 1 moves the last control, unless
   that is `pitch`. */
SMF_API void smf_player_assign(smf_player *player, int controller, int parameter);

/* Tells it how many seconds its last `count` samples took to make, where they had to be made in time. While that is
   most of their length it gives up its quietest voices, down to 8, and it takes them back once there is room. */
SMF_API void smf_player_took(smf_player *player, float seconds, size_t count);

/* Whether a bend has ever been held at an end of the first control's range. */
SMF_API int smf_player_bent_too_far(const smf_player *player);

/* Whether it will give only zeros until its next key. */
SMF_API int smf_player_has_ended(const smf_player *player);

/* Plays `count` samples. `signals` is NULL, or has an entry for each control and then one for gain: NULL, or
   `count` values that override the control or multiply the gain, unsmoothed. A mono `audio` may be one of them.
   Silence costs no more than writing its zeros, and an SMF_GAIN of 0 little more: notes and hits then go on ageing
   unheard, and any other sound waits. */
SMF_API void smf_player_render(smf_player *player, const float *const *signals, size_t count, float *audio);

#ifdef __cplusplus
}
#endif
#endif
