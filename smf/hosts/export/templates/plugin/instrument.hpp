// The engine's player, driven as a DAW drives one. Only `prepare` and the destructor allocate or free.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>

#include "beat.hpp"
#include "description.h"

class Instrument {
public:
    Instrument() {
        for (uint32_t i = 0; i < plugin_parameter_count; i++) wanted[i] = plugin_parameters[i].initial;
    }

    ~Instrument() {
        smf_player_free(player);
        smf_model_free(model);
    }

    // These two suit any thread.
    float get(uint32_t index) const { return wanted[index]; }
    void set(uint32_t index, float value) {
        if (std::isnan(value)) return;
        wanted[index] = std::min(std::max(value, plugin_parameters[index].min), plugin_parameters[index].max);
    }

    // Returns the latency. At a rate that the engine does not take there is no player, and so no sound.
    uint32_t prepare(double new_rate) {
        const char *error;
        if (!model) model = smf_model_load(plugin_model, plugin_model_size, &error);
        if (model && new_rate != rate) {
            smf_player_free(player);
            player = smf_player_new_channels(model, int(std::lround(rate = new_rate)), 2, most_voices(), 0, 1);
        }
        return player ? smf_player_latency(player) : 0;
    }

    // What follows is what a new instance with these parameters would play.
    void reset() {
        if (!player) return;
        smf_player_midi(player, SYSTEM_RESET, 0, 0);
        is_silent = must_rewind = true;
        last[0] = last[1] = step[0] = step[1] = 0;
    }

    // The sound starts afresh with the transport, so that each pass is the same, unless that would cut a note short.
    // A host that allows for the latency starts it early, by a time of its own, so the song's first sample counts too.
    void begin_block(uint32_t frames, bool is_playing, int64_t position, const Beat &now) {
        if (!player) return;
        beat = now;
        note_value = int(std::lround(value_of(PLUGIN_SYNC)));
        const bool starts = is_playing && (!was_playing || (position < 0 && position == -smf_player_latency(player)));
        was_playing = is_playing;
        must_rewind |= variation != value_of(PLUGIN_VARIATION);
        if ((must_rewind || starts) && (is_silent || holds)) rewind();
        apply(frames);
        if (frames) is_silent = true;
    }

    // After each block. A bounce that runs far faster than real time sheds nothing.
    void took(double seconds, uint32_t frames) {
        if (player) smf_player_took(player, float(seconds), frames);
    }

    // Only the host ends Hold. Keys play over a held note or repeating hits, and leave a held texture as it is.
    void midi(int status, int first, int second) {
        const bool ends_keys = (status & 0xF0) == CONTROL && (first == SOUND_OFF || first >= NOTES_OFF);
        if (!player || (holds && !is_pitched() && (ends_keys || (is_texture() && (status & 0xF0) == NOTE_ON)))) return;
        smf_player_midi(player, status, first, second);
        if ((status & 0xF0) == NOTE_ON && second) is_silent = false; // even if this block ends before it is heard
        if (holds && !is_texture() && !smf_player_get(player, SMF_HOLD)) smf_player_set(player, SMF_HOLD, 1);
    }

    void render(float *left, float *right, uint32_t frames) {
        float *const outputs[2] = {left, right};
        const uint32_t most = note_value ? SYNCED_CHUNK : CHUNK; // short, so that no bar line is missed
        for (uint32_t done = 0, count; (count = std::min(frames - done, most)); done += count) {
            if (player) {
                beat.sync(player, plugin_note_values[note_value]);
                smf_player_render(player, nullptr, count, audio[0]);
                beat.advance(count / rate);
            }
            for (int side = 0; side < 2; side++) {
                for (uint32_t i = 0; i < count; i++) outputs[side][done + i] = player ? audio[i][side] : 0;
                for (uint32_t i = 0; i < count && std::fabs(step[side]) > 1e-7f; i++)
                    outputs[side][done + i] += step[side] *= float(1 - 1 / (STEP_SECONDS * rate));
                is_silent &= !(last[side] = outputs[side][done + count - 1]);
            }
        }
    }

private:
    enum { CHUNK = 256, SYNCED_CHUNK = 32 };
    enum { NOTE_ON = 0x90, CONTROL = 0xB0, SOUND_OFF = 120, NOTES_OFF = 123, SYSTEM_RESET = 0xFF };
    static constexpr double STEP_SECONDS = 0.002;

    bool is_pitched() const { return !std::strcmp(smf_model_control(model, 0)->name, "pitch"); }
    bool is_texture() const { return !is_pitched() && smf_model_pace(model) != SMF_RATE; }

    static int most_voices() {
        for (uint32_t i = 0; i < plugin_parameter_count; i++)
            if (plugin_parameters[i].moves == SMF_VOICES) return int(plugin_parameters[i].max);
        return 1;
    }

    // 0 if this plug-in has no such parameter.
    float value_of(int moves) const {
        for (uint32_t i = 0; i < plugin_parameter_count; i++)
            if (plugin_parameters[i].moves == moves) return wanted[i];
        return 0;
    }

    void rewind() {
        variation = value_of(PLUGIN_VARIATION);
        smf_player_rewind(player, uint64_t(std::lround(variation)));
        std::fill_n(applied, PLUGIN_MOST_PARAMETERS, NAN);
        std::copy_n(last, 2, step);
        must_rewind = holds = false;
    }

    // A texture is held on the voice that keys open, so that it is never doubled, and swells as in `smf render`.
    void hold(bool on) {
        if (on == holds) return;
        holds = on;
        if (!is_texture()) smf_player_set(player, SMF_HOLD, on);
        else if (on) smf_player_note_on(player, 0, 60, NAN, 127);
        else
            for (int channel = 0; channel < 16; channel++) smf_player_midi(player, CONTROL | channel, NOTES_OFF, 0);
    }

    // A host gives one value a block, so a ramp takes the whole block, or automation would be a staircase.
    void apply(uint32_t frames) {
        const float smoothing = smf_player_get(player, SMF_SMOOTHING);
        smf_player_set(player, SMF_SMOOTHING, std::max(smoothing, float(frames / rate)));
        for (uint32_t i = 0; i < plugin_parameter_count; i++) {
            const plugin_parameter &parameter = plugin_parameters[i];
            const float value = wanted[i];
            if (value == applied[i] || parameter.moves < 0 || parameter.moves == SMF_HOLD) continue;
            smf_player_set(player, parameter.moves, in_engine_units(parameter, applied[i] = value));
        }
        smf_player_set(player, SMF_SMOOTHING, smoothing);
        hold(value_of(SMF_HOLD) >= 0.5f);
    }

    static float in_engine_units(const plugin_parameter &parameter, float value) {
        switch (parameter.scale) {
        case PLUGIN_PERCENT: return value / 100;
        case PLUGIN_MILLISECONDS: return value / 1000;
        case PLUGIN_DECIBELS: return value > parameter.min ? std::pow(10.0f, value / 20) : 0;
        case PLUGIN_PLAIN:
        case PLUGIN_LOGARITHMIC: return value;
        default: return std::round(value);
        }
    }

    smf_model *model = nullptr;
    smf_player *player = nullptr;
    double rate = 0;
    Beat beat = {};
    int note_value = 0;
    std::atomic<float> wanted[PLUGIN_MOST_PARAMETERS];
    float applied[PLUGIN_MOST_PARAMETERS], variation = 0, audio[CHUNK][2];
    float last[2] = {}, step[2] = {}; // where a rewind cuts a sound, its last sample fades, so that there is no click
    bool holds = false, was_playing = false, is_silent = true, must_rewind = true;
};
