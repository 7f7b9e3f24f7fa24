// A small VST3 host for Linux, for the calls that other hosts cannot be made to send. Its lines are like clap_host.c's.
//
//   load LIBRARY     its one instance                        start RATE       activates it
//   midi AT A B C    a key, a controller or a bend           set AT ID X      a parameter, from 0 to 1
//   run COUNT BLOCK  adds float32 pairs to sound.raw         flush            hands events over, with no audio buffers
//   play 0|1         the transport                           meter TOP BOTTOM the time signature
//   show ID X        tells only the controller               get ID           answers with the value and the default
//   locate SAMPLE    the place in the song
//
// IDs count from the first parameter that can be automated, so those of MIDI controllers are below 0. Events fall in
// the next block.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "travesty/audio_processor.h"
#include "travesty/component.h"
#include "travesty/edit_controller.h"
#include "travesty/factory.h"

#define CHECK(truth) ((truth) ? (void)0 : (fprintf(stderr, "failed: %s\n", #truth), exit(1)))
#define CALL(object, method, ...) v3_cpp_obj(object)->method(object, ##__VA_ARGS__)

enum { MOST_BLOCK = 4096, MOST_EVENTS = 4096, MOST_POINTS = 16, BEND = 129 };

static v3_component **component;
static v3_audio_processor **processor;
static v3_edit_controller **controller;
static v3_midi_mapping **mapping;
static v3_param_id first_id;
static v3_process_context context;

// What the next block is given. An object starts with a pointer to its methods.
static struct Queue {
    v3_param_value_queue_cpp *methods;
    v3_param_id id;
    int32_t count, offsets[MOST_POINTS];
    double values[MOST_POINTS];
} queues[MOST_EVENTS];
static v3_event keys[MOST_EVENTS];
static int32_t queue_count, key_count;

static v3_param_value_queue_cpp queue_methods = {{}, {
    [](void *self) { return static_cast<Queue *>(self)->id; },
    [](void *self) { return static_cast<Queue *>(self)->count; },
    [](void *self, int32_t i, int32_t *offset, double *value) -> v3_result {
        return *offset = static_cast<Queue *>(self)->offsets[i], *value = static_cast<Queue *>(self)->values[i], V3_OK;
    }}};
static v3_param_changes_cpp change_methods = {{}, {
    [](void *) { return queue_count; },
    [](void *, int32_t i) { return reinterpret_cast<v3_param_value_queue **>(queues + i); }}}, *changes = &change_methods;
static v3_event_list_cpp key_methods = {{}, {
    [](void *) -> uint32_t { return key_count; },
    [](void *, int32_t i, v3_event *event) -> v3_result { return *event = keys[i], V3_OK; }}}, *key_list = &key_methods;

static void load(const char *path) {
    void *library = dlopen(path, RTLD_NOW);
    CHECK(library && reinterpret_cast<bool (*)(void *)>(dlsym(library, "ModuleEntry"))(library));
    v3_plugin_factory **factory = reinterpret_cast<v3_plugin_factory **(*)()>(dlsym(library, "GetPluginFactory"))();
    v3_class_info info;
    CHECK(CALL(factory, get_class_info, 0, &info) == V3_OK);
    CHECK(CALL(factory, create_instance, info.class_id, v3_component_iid, (void **)&component) == V3_OK);
    CHECK(v3_cpp_obj_initialize(component, nullptr) == V3_OK);
    CHECK(v3_cpp_obj_query_interface(component, v3_audio_processor_iid, &processor) == V3_OK);
    CHECK(v3_cpp_obj_query_interface(component, v3_edit_controller_iid, &controller) == V3_OK);
    CHECK(v3_cpp_obj_query_interface(controller, v3_midi_mapping_iid, &mapping) == V3_OK);
    for (v3_param_info parameter; CALL(controller, get_parameter_info, first_id, &parameter) == V3_OK; first_id++)
        if (parameter.flags & V3_PARAM_CAN_AUTOMATE) break;
}

static void start(double rate) {
    v3_process_setup setup = {V3_REALTIME, V3_SAMPLE_32, MOST_BLOCK, context.sample_rate = rate};
    CHECK(CALL(processor, setup_processing, &setup) == V3_OK && CALL(component, activate_bus, V3_AUDIO, V3_OUTPUT, 0, true) == V3_OK);
    CHECK(CALL(component, set_active, true) == V3_OK && CALL(processor, set_processing, true) == V3_OK);
}

static void set(int32_t at, v3_param_id id, double value) {
    Queue *queue = queues;
    while (queue < queues + queue_count && queue->id != id) queue++;
    if (queue == queues + queue_count) queues[queue_count++] = {&queue_methods, id};
    CHECK(queue->count < MOST_POINTS);
    queue->offsets[queue->count] = at;
    queue->values[queue->count++] = value;
}

static void midi(int32_t at, int status, int16_t first, int second) {
    const int16_t kind = status & 0xF0, channel = status & 0x0F;
    if (kind > 0x90) {
        v3_param_id id;
        CHECK(CALL(mapping, get_midi_controller_assignment, 0, channel, kind == 0xE0 ? BEND : first, &id) == V3_OK);
        return set(at, id, kind == 0xE0 ? (second << 7 | first) / 16383.0 : second / 127.0);
    }
    v3_event &key = keys[key_count++] = {0, at, 0, 0, kind == 0x90 ? V3_EVENT_NOTE_ON : V3_EVENT_NOTE_OFF};
    if (kind == 0x90) key.note_on = {channel, first, 0, second / 127.0f, 0, -1};
    else key.note_off = {channel, first, 0, -1};
}

static void process(int32_t frames, FILE *sound) {
    static float left[MOST_BLOCK], right[MOST_BLOCK], *sides[] = {left, right};
    v3_audio_bus_buffers bus = {2, 0, {frames ? sides : nullptr}};
    v3_process_data data = {V3_REALTIME, V3_SAMPLE_32, frames, 0, frames > 0, nullptr, &bus,
                            (v3_param_changes **)&changes, nullptr, (v3_event_list **)&key_list, nullptr, &context};
    CHECK(CALL(processor, process, &data) == V3_OK);
    for (int32_t i = 0; i < frames; i++) fwrite(left + i, sizeof(float), 1, sound), fwrite(right + i, sizeof(float), 1, sound);
    context.project_time_quarters += 2 * frames / context.sample_rate;
    context.project_time_in_samples += frames;
    queue_count = key_count = 0;
}

static void get(v3_param_id id) {
    v3_param_info info;
    CHECK(CALL(controller, get_parameter_info, id, &info) == V3_OK);
    printf("%g\t%g\n", CALL(controller, get_parameter_normalised, id), info.default_normalised_value);
}

int main() {
    FILE *sound = fopen("sound.raw", "wb");
    for (char line[4096], word[16]; fgets(line, sizeof line, stdin) && sscanf(line, "%15s", word) == 1;) {
        double x[4] = {};
        sscanf(line, "%*s %lf %lf %lf %lf", x, x + 1, x + 2, x + 3);
#define IS(name) !strcmp(word, name)
        if (IS("load")) load(strtok(line, "\n") + strlen("load "));
        else if (IS("start")) start(x[0]);
        else if (IS("midi")) midi(x[0], x[1], x[2], x[3]);
        else if (IS("set")) set(x[0], first_id + x[1], x[2]);
        else if (IS("show")) CHECK(CALL(controller, set_parameter_normalised, first_id + x[0], x[1]) == V3_OK);
        else if (IS("get")) get(first_id + x[0]);
        else if (IS("flush")) process(0, sound);
        else if (IS("play")) context.state = (context.state & ~V3_PROCESS_CTX_PLAYING) | (x[0] ? V3_PROCESS_CTX_PLAYING : 0);
        else if (IS("locate")) context.state |= V3_PROCESS_CTX_PROJECT_TIME_VALID, context.project_time_in_samples = x[0];
        else if (IS("meter")) {
            context.state |= V3_PROCESS_CTX_PROJECT_TIME_VALID | V3_PROCESS_CTX_TIME_SIG_VALID;
            context.time_sig_numerator = x[0], context.time_sig_denom = x[1];
        } else {
            CHECK(IS("run"));
            for (int32_t left = x[0]; left > 0; left -= x[1]) process(left < x[1] ? left : x[1], sound);
        }
    }
    return fclose(sound);
}
