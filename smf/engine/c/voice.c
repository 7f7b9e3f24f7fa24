/* A voice: one source, steered sample by sample, at any rate. */
#include <string.h>

#include "outlet.h"
#include "source.h"

struct smf_voice {
    smf_source source;
    smf_outlet outlet;
    int has_played, is_gated; /* a note has been played on a model that has no whole notes, so a fade stands in for it */
    float gate, gate_target;
};

#define ATTACK_SECONDS 0.01f
#define RELEASE_SECONDS 0.06f

smf_voice *smf_voice_new(const smf_model *model, uint64_t seed, float temperature) {
    return smf_voice_new_at(model, smf_model_sample_rate(model), 1, seed, temperature);
}

smf_voice *smf_voice_new_at(const smf_model *model, int rate, int channels, uint64_t seed, float temperature) {
    smf_voice *v = smf_allocate(&model->allocator, sizeof *v);
    if (v && smf_outlet_init(&v->outlet, model, rate, channels) && smf_source_init(&v->source, model, channels, temperature)) {
        smf_source_restart(&v->source, seed);
        if (!v->source.strikes) return v;
        smf_source_settle(&v->source); /* or the first attack would be faded in */
        smf_strikes_walk(v->source.strikes, 1);
        return v;
    }
    smf_voice_free(v);
    return NULL;
}

void smf_voice_free(smf_voice *v) {
    if (!v) return;
    smf_source_release(&v->source);
    smf_release(v->outlet.filters);
    smf_release(v);
}

void smf_voice_note_on(smf_voice *v, float velocity) { smf_voice_key_on(v, -1, velocity); }

void smf_voice_key_on(smf_voice *v, int key, float velocity) {
    if (v->source.strikes) {
        smf_strikes_walk(v->source.strikes, 0);
        smf_strikes_trigger(v->source.strikes, key, velocity);
        return;
    }
    if (smf_is_struck(v->source.model)) {
        smf_source_strike(&v->source, velocity, 1);
        return;
    }
    if (!v->is_gated) v->gate = (float)v->has_played;
    v->is_gated = 1;
    v->gate_target = smf_clamp(velocity, 1, 127) / 127;
}

void smf_voice_note_off(smf_voice *v) {
    if (v->source.strikes) {
        smf_strikes_walk(v->source.strikes, 0);
        return;
    }
    if (smf_is_struck(v->source.model)) {
        smf_age_release(&v->source.stage.clock);
        return;
    }
    smf_voice_note_on(v, 1);
    v->gate_target = 0;
}

static float move_gate(smf_voice *v) {
    float rate = (float)smf_model_full_rate(v->source.model);
    v->gate += smf_clamp(v->gate_target - v->gate, -1 / (RELEASE_SECONDS * rate), 1 / (ATTACK_SECONDS * rate));
    return v->gate * v->gate;
}

static float usual_pace(const smf_voice *v) { return v->source.strikes ? SMF_USUAL_RATE : 1; }

static void render(smf_voice *v, const float *controls, const float *life, const float *pace, const float *dynamics, const float *vibrato,
                   size_t count, float *audio) {
    smf_source *source = &v->source;
    size_t width = source->model->control_count;
    for (size_t done = 0, outputs; (outputs = count - done) > 0; done += outputs) {
        size_t due_at[SMF_CHUNK], inputs = smf_outlet_plan(&v->outlet, &outputs, due_at);
        float made[2][SMF_CHUNK];
        for (size_t at = 0, span; at < inputs; at += span) {
            size_t since_tick = (v->outlet.since_tick + at) % SMF_TICK;
            span = smf_source_span(source->model, since_tick, inputs - at);
            for (size_t i = 0; i < span; i++) {
                memcpy(source->rows + i * width, controls + (done + due_at[at + i]) * width, width * sizeof(float));
                source->life[i] = life ? life[done + due_at[at + i]] : 1;
                source->pace[i] = pace ? pace[done + due_at[at + i]] : usual_pace(v);
                if (smf_is_struck(source->model))
                    source->playing[i] = (smf_playing){dynamics ? dynamics[done + due_at[at + i]] : 1, vibrato ? vibrato[done + due_at[at + i]] : 0};
            }
            smf_sources_render(&source, 1, since_tick, span);
            for (size_t i = 0; i < span; i++) {
                float gain = v->is_gated ? move_gate(v) : 1;
                for (int c = 0; c < source->channels; c++) made[c][at + i] = gain * source->audio[c][i];
            }
        }
        smf_outlet_pull(&v->outlet, made, inputs, audio + done * v->outlet.channels, outputs);
        v->has_played = 1;
    }
}

void smf_voice_render_paced(smf_voice *voice, const float *controls, const float *life, const float *pace, size_t count, float *audio) {
    render(voice, controls, life, pace, NULL, NULL, count, audio);
}

void smf_voice_render_notes(smf_voice *voice, const float *controls, const float *life, const float *dynamics, const float *vibrato,
                            size_t count, float *audio) {
    render(voice, controls, life, NULL, dynamics, vibrato, count, audio);
}

void smf_voice_render_life(smf_voice *voice, const float *controls, const float *life, size_t count, float *audio) {
    smf_voice_render_paced(voice, controls, life, NULL, count, audio);
}

void smf_voice_render(smf_voice *voice, const float *controls, size_t count, float *audio) {
    smf_voice_render_life(voice, controls, NULL, count, audio);
}

/* Whether its sound is its carrier's, with nothing after it. */
static int is_bare(const smf_voice *v) {
    return !v->source.model->clock.kind && !v->is_gated && v->outlet.channels == 1 && !v->outlet.taps;
}

void smf_voices_render(smf_voice *const *voices, int voice_count, const float *const *controls, size_t count,
                       float *const *audio) {
    for (int first = 0, group; first < voice_count; first += group) {
        smf_carrier *carriers[SMF_GROUP];
        for (group = 0; group < SMF_GROUP && first + group < voice_count && is_bare(voices[first + group]); group++) {
            carriers[group] = voices[first + group]->source.carriers[0];
            voices[first + group]->has_played |= count > 0;
        }
        if (group) smf_carriers_render(carriers, group, controls + first, count, audio + first);
        else smf_voice_render(voices[first], controls[first], count, audio[first]), group = 1;
    }
}

void smf_voice_follow(smf_voice *v, const float *controls, const uint8_t *levels, size_t count, float *logits) {
    smf_carrier_follow(v->source.carriers[0], controls, levels, count, logits);
}

void smf_voice_shape(smf_voice *v, const float *controls, const float *carriers, size_t count, float *audio) {
    smf_source *s = &v->source;
    size_t width = s->model->control_count, stride = s->model->stride, channels = (size_t)v->outlet.channels;
    for (size_t done = 0, steps; (steps = count - done) > 0; done += steps) {
        v->outlet.since_tick -= v->outlet.since_tick % stride; /* in case the voice has also been played the usual way */
        steps = smf_source_span(s->model, v->outlet.since_tick, steps > SMF_CHUNK ? SMF_CHUNK : steps * stride) / stride;
        for (size_t i = 0; i < steps * stride; i++) {
            memcpy(s->rows + i * width, controls + (done + i / stride) * width, width * sizeof(float));
            s->life[i] = 1;
            s->pace[i] = usual_pace(v);
            if (smf_is_struck(s->model)) s->playing[i] = (smf_playing){1, 0};
            for (int c = 0; c < s->channels; c++) s->carrier_audio[c][i / stride] = carriers[(done + i / stride) * channels + c];
        }
        smf_source_shape(s, v->outlet.since_tick, steps * stride);
        v->outlet.since_tick = (v->outlet.since_tick + steps * stride) % SMF_TICK;
        for (size_t i = 0; i < steps * stride * channels; i++) *audio++ = s->audio[i % s->channels][i / channels];
    }
}
