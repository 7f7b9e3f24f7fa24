// An Instrument as DPF sees it. DPF saves and restores the parameters, which are all of its state.
#include <algorithm>
#include <cstring>

#include "DistrhoPlugin.hpp"
#include "DistrhoPluginUtils.hpp"
#include "instrument.hpp"

// While one of these lives, its thread takes denormal numbers, which are slow, for zero.
#if defined(__x86_64__)
#include <xmmintrin.h>

struct WithoutDenormals {
    const unsigned before = _mm_getcsr();
    WithoutDenormals() { _mm_setcsr(before | 0x8040); }
    ~WithoutDenormals() { _mm_setcsr(before); }
};
#else
struct WithoutDenormals { // only x86 is known to need it
    WithoutDenormals() {}
};
#endif

// Not <chrono>, which would need the C++ library.
#ifdef _WIN32
#define NOMINMAX
#include <windows.h>

static double seconds_now() {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks), QueryPerformanceFrequency(&rate);
    return double(ticks.QuadPart) / double(rate.QuadPart);
}
#else
#include <time.h>

static double seconds_now() {
    timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return double(now.tv_sec) + 1e-9 * double(now.tv_nsec);
}
#endif

START_NAMESPACE_DISTRHO

class SmfPlugin : public Plugin {
public:
    SmfPlugin() : Plugin(plugin_parameter_count, 0, 0), is_vst3(is_format("VST3")), is_lv2(is_format("LV2")) {
        if (!isDummyInstance()) sampleRateChanged(getSampleRate()); // a host may ask for the latency at once
    }

protected:
    const char *getLabel() const override { return plugin_dotted_id; }
    const char *getDescription() const override { return plugin_notice; }
    const char *getMaker() const override { return plugin_maker; }
    const char *getLicense() const override { return plugin_notice; }
    uint32_t getVersion() const override { return plugin_version; }
    int64_t getUniqueId() const override { return plugin_number; }

    void initAudioPort(bool input, uint32_t index, AudioPort &port) override {
        port.groupId = kPortGroupStereo;
        Plugin::initAudioPort(input, index, port);
    }

    void initParameter(uint32_t index, Parameter &parameter) override {
        const plugin_parameter &ours = plugin_parameters[index];
        parameter.hints = kParameterIsAutomatable;
        if (ours.scale == PLUGIN_WHOLE || ours.scale == PLUGIN_SWITCH) parameter.hints |= kParameterIsInteger;
        parameter.symbol = ours.symbol;
        parameter.name = parameter.shortName = ours.name;
        parameter.unit = ours.unit;
        parameter.ranges = ParameterRanges(ours.initial, ours.min, ours.max);
        parameter.ranges.ratios = ours.scale == PLUGIN_LOGARITHMIC;
        if (ours.scale == PLUGIN_NOTE_VALUE) name_note_values(parameter);
        if (ours.scale != PLUGIN_SWITCH) return;
        parameter.hints |= kParameterIsBoolean;
        parameter.enumValues.count = 2;
        parameter.enumValues.values = new ParameterEnumerationValue[2]{{0, "Off"}, {1, "On"}};
    }

    float getParameterValue(uint32_t index) const override { return instrument.get(index); }
    void setParameterValue(uint32_t index, float value) override { instrument.set(index, value); }

    void sampleRateChanged(double rate) override { setLatency(instrument.prepare(rate)); }

    // A VST3 host may call this on the audio thread, but only when it has already prepared for this rate.
    void activate() override {
        sampleRateChanged(getSampleRate());
        instrument.reset();
    }

    void run(const float **, float **outputs, uint32_t frames, const MidiEvent *events, uint32_t count) override {
        if (!frames && !count) return; // a host only hands over parameters, which wait for the next block
        const WithoutDenormals guard;
        const double start = seconds_now();
        instrument.begin_block(frames, getTimePosition().playing, int64_t(getTimePosition().frame), beat());
        count = std::min<uint32_t>(count, PLUGIN_MOST_EVENTS);
        sort(events, count);
        uint32_t done = 0;
        for (uint32_t i = 0; i < count; i++) {
            const MidiEvent &event = *sorted[i];
            if (event.size < 2 || event.size > 3) continue;
            const uint32_t at = std::min(event.frame, frames);
            instrument.render(outputs[0] + done, outputs[1] + done, at - done);
            instrument.midi(event.data[0], event.data[1], event.size > 2 ? event.data[2] : 0);
            done = at;
        }
        instrument.render(outputs[0] + done, outputs[1] + done, frames - done);
        instrument.took(seconds_now() - start, frames);
    }

private:
    static bool is_format(const char *name) { return !std::strcmp(getPluginFormatName(), name); }

    static void name_note_values(Parameter &parameter) {
        ParameterEnumerationValues &list = parameter.enumValues;
        parameter.hints |= kParameterIsInteger;
        list.restrictedMode = true;
        list.count = uint8_t(parameter.ranges.max + 1);
        list.values = new ParameterEnumerationValue[list.count];
        for (int i = 0; i < list.count; i++) list.values[i].value = float(i), list.values[i].label = plugin_note_values[i].name;
    }

    // An LV2's tempo counts the time signature's beats, and the others' counts quarter notes.
    Beat beat() const {
        const TimePosition::BarBeatTick &time = getTimePosition().bbt;
        const double quarters = 4.0 / time.beatType, beats = time.beat - 1 + time.tick / time.ticksPerBeat;
        return {time.beatsPerMinute / 60 * (is_lv2 ? quarters : 1), time.beatsPerBar * quarters,
                getTimePosition().playing && time.valid ? beats * quarters : NAN};
    }

    // VST3 sends keys and controllers apart. At one sample the controllers go first, as MPE and a loop's start need.
    // Only sostenuto goes last, to catch the chord that starts there and not the one that ends.
    uint64_t place(const MidiEvent &event) const {
        const bool is_sostenuto = (event.data[0] & 0xF0) == 0xB0 && event.data[1] == 66;
        return 3 * uint64_t(event.frame) + (!is_vst3 ? 0 : is_sostenuto ? 2 : event.data[0] < 0xB0);
    }

    // By insertion, which is stable and allocates nothing.
    void sort(const MidiEvent *events, uint32_t count) {
        for (uint32_t i = 0, at; i < count; i++) {
            for (at = i; at && place(*sorted[at - 1]) > place(events[i]); at--) sorted[at] = sorted[at - 1];
            sorted[at] = events + i;
        }
    }

    const bool is_vst3, is_lv2;
    Instrument instrument;
    const MidiEvent *sorted[PLUGIN_MOST_EVENTS];
};

Plugin *createPlugin() { return new SmfPlugin(); }

END_NAMESPACE_DISTRHO
