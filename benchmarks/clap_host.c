/* A small CLAP host for Linux and Windows. It obeys lines on its input, and answers in lines of tab-separated fields.

   load PATH        a new instance, which becomes the current one    use NUMBER    another instance, from 0
   describe         its names and parameters                         start RATE    activates it, or does so again
   midi AT A B C    an event, AT samples into the next `run`         set AT ID X   the same for a parameter
   run COUNT BLOCK  adds float32 pairs to sound.raw; a BLOCK of 0 varies
   play 0|1         the transport                                    meter TOP BOTTOM   the time signature, and its event
   tempo BPM QUARTERS  and the place in the song, which then moves while it plays
   save FILE        the state, a few bytes at a time                 restore FILE                reset

   It offers no extensions. On Linux, it fails if the plug-in allocates, locks or opens a file as an audio thread. */
#define _GNU_SOURCE
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clap/entry.h"
#include "clap/ext/latency.h"
#include "clap/ext/params.h"
#include "clap/ext/state.h"
#include "clap/plugin-factory.h"

#define MOST_BLOCK 4096
#define CHECK(truth) ((truth) ? (void)0 : (in_audio = 0, fprintf(stderr, "failed: %s\n", #truth), exit(1)))

static volatile int in_audio;

#ifdef _WIN32
#include <windows.h>
#define ENTRY(path) (void *)GetProcAddress(LoadLibraryA(path), "clap_entry")
#else
#include <dlfcn.h>
#include <pthread.h>
/* Global, so that two plug-ins would share any symbols that they export. */
#define ENTRY(path) dlsym(dlopen(path, RTLD_NOW | RTLD_GLOBAL), "clap_entry")
#define FORBID(type, name, parameters, call) type name parameters { CHECK(!in_audio && #name); return call; }
#define NEXT(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t), __libc_free(void *);
FORBID(void *, malloc, (size_t size), __libc_malloc(size))
FORBID(void *, calloc, (size_t count, size_t size), __libc_calloc(count, size))
FORBID(void *, realloc, (void *old, size_t size), __libc_realloc(old, size))
FORBID(void, free, (void *old), __libc_free(old))
FORBID(int, pthread_mutex_lock, (pthread_mutex_t * mutex), NEXT(pthread_mutex_lock)(mutex))
FORBID(FILE *, fopen, (const char *path, const char *mode), NEXT(fopen)(path, mode))
#endif

static union {
    clap_event_header_t header;
    clap_event_midi_t midi;
    clap_event_param_value_t parameter;
    clap_event_transport_t transport;
} events[1 << 16];
static uint32_t event_count, first, due;
static clap_event_transport_t transport;
static double sample_rate;

static const void *no_extension(const clap_host_t *host, const char *id) { return NULL; }
static void request(const clap_host_t *host) { puts("request"); }
static uint32_t count_due(const clap_input_events_t *list) { return due; }
static const clap_event_header_t *get_due(const clap_input_events_t *list, uint32_t i) { return &events[first + i].header; }
static bool drop(const clap_output_events_t *list, const clap_event_header_t *event) { return true; }
static int64_t put(const clap_ostream_t *s, const void *data, uint64_t size) { return fwrite(data, 1, size < 7 ? size : 7, s->ctx); }
static int64_t take(const clap_istream_t *s, void *data, uint64_t size) { return fread(data, 1, size < 7 ? size : 7, s->ctx); }

static const clap_plugin_t *load(const char *path) {
    static const clap_host_t host = {CLAP_VERSION_INIT, NULL, "test", "", "", "1", no_extension, request, request, request};
    const clap_plugin_entry_t *entry = ENTRY(path);
    CHECK(entry && entry->init(path));
    const clap_plugin_factory_t *factory = entry->get_factory(CLAP_PLUGIN_FACTORY_ID);
    const clap_plugin_t *plugin = factory->create_plugin(factory, &host, factory->get_plugin_descriptor(factory, 0)->id);
    CHECK(plugin && plugin->init(plugin));
    return plugin;
}

static void describe(const clap_plugin_t *plugin) {
    const clap_plugin_params_t *parameters = plugin->get_extension(plugin, CLAP_EXT_PARAMS);
    printf("id\t%s\nname\t%s\n", plugin->desc->id, plugin->desc->name);
    for (uint32_t i = 0; i < parameters->count(plugin); i++) {
        clap_param_info_t info;
        double value;
        char text[64];
        CHECK(parameters->get_info(plugin, i, &info) && parameters->get_value(plugin, info.id, &value));
        CHECK(parameters->value_to_text(plugin, info.id, value, text, sizeof text));
        printf("parameter\t%s\t%s\n", info.name, text);
    }
}

static void run(const clap_plugin_t *plugin, uint32_t count, uint32_t block, FILE *sound) {
    static float left[MOST_BLOCK], right[MOST_BLOCK], pairs[MOST_BLOCK][2];
    clap_audio_buffer_t buffer = {.data32 = (float *[]){left, right}, .channel_count = 2};
    clap_input_events_t in = {NULL, count_due, get_due};
    clap_output_events_t out = {NULL, drop};
    first = 0;
    for (uint32_t done = 0, frames; done < count; done += frames, first += due) {
        frames = block ? block : 1 + done * 2654435761u % 997;
        if (frames > count - done) frames = count - done;
        for (due = 0; first + due < event_count && events[first + due].header.time < done + frames; due++)
            events[first + due].header.time -= done;
        clap_process_t process = {-1, frames, &transport, NULL, &buffer, 0, 1, &in, &out};
        in_audio = 1;
        CHECK(plugin->process(plugin, &process) != CLAP_PROCESS_ERROR);
        in_audio = 0;
        for (uint32_t i = 0; i < frames; i++) pairs[i][0] = left[i], pairs[i][1] = right[i];
        fwrite(pairs, sizeof *pairs, frames, sound);
        if (transport.flags & CLAP_TRANSPORT_IS_PLAYING)
            transport.song_pos_beats += CLAP_BEATTIME_FACTOR * transport.tempo / 60 * frames / sample_rate;
    }
    event_count = 0;
}

static void move_state(const clap_plugin_t *plugin, const char *path, int saves) {
    const clap_plugin_state_t *state = plugin->get_extension(plugin, CLAP_EXT_STATE);
    FILE *file = fopen(path, saves ? "wb" : "rb");
    setlocale(LC_NUMERIC, "");
    CHECK(file && (saves ? state->save(plugin, &(clap_ostream_t){file, put}) : state->load(plugin, &(clap_istream_t){file, take})));
    setlocale(LC_NUMERIC, "C");
    fclose(file);
}

int main(void) {
    const clap_plugin_t *plugins[16], *plugin = NULL;
    int count = 0, current = 0, is_active[16] = {0};
    FILE *sound = fopen("sound.raw", "wb");
    for (char line[4096], word[16]; fgets(line, sizeof line, stdin) && sscanf(line, "%15s", word) == 1;) {
        char *rest = strtok(line, "\r\n") + strlen(word) + 1;
        double x[4] = {0};
        sscanf(line, "%*s %lf %lf %lf %lf", x, x + 1, x + 2, x + 3);
#define IS(name) !strcmp(word, name)
        if (IS("load")) plugin = plugins[current = count++] = load(rest);
        else if (IS("use")) plugin = plugins[current = x[0]];
        else if (IS("describe")) describe(plugin);
        else if (IS("play")) transport.flags = (transport.flags & ~CLAP_TRANSPORT_IS_PLAYING) | (x[0] ? CLAP_TRANSPORT_IS_PLAYING : 0);
        else if (IS("meter")) {
            transport.header = (clap_event_header_t){sizeof transport, 0, 0, CLAP_EVENT_TRANSPORT};
            transport.flags |= CLAP_TRANSPORT_HAS_BEATS_TIMELINE | CLAP_TRANSPORT_HAS_TIME_SIGNATURE;
            transport.tsig_num = x[0], transport.tsig_denom = x[1];
            events[event_count++].transport = transport;
        } else if (IS("tempo")) {
            transport.flags |= CLAP_TRANSPORT_HAS_TEMPO;
            transport.tempo = x[0], transport.song_pos_beats = CLAP_BEATTIME_FACTOR * x[1];
        } else if (IS("run")) run(plugin, x[0], x[1], sound);
        else if (IS("save") || IS("restore")) move_state(plugin, rest, IS("save"));
        else if (IS("reset")) in_audio = 1, plugin->reset(plugin), in_audio = 0;
        else if (IS("midi"))
            events[event_count++].midi = (clap_event_midi_t){{sizeof events->midi, x[0], 0, CLAP_EVENT_MIDI}, 0, {x[1], x[2], x[3]}};
        else if (IS("set"))
            events[event_count++].parameter =
                (clap_event_param_value_t){{sizeof events->parameter, x[0], 0, CLAP_EVENT_PARAM_VALUE}, x[1], NULL, -1, -1, -1, -1, x[2]};
        else {
            CHECK(IS("start"));
            if (is_active[current]++) plugin->stop_processing(plugin), plugin->deactivate(plugin);
            CHECK(plugin->activate(plugin, sample_rate = x[0], 1, MOST_BLOCK) && plugin->start_processing(plugin));
            printf("latency\t%u\n", ((const clap_plugin_latency_t *)plugin->get_extension(plugin, CLAP_EXT_LATENCY))->get(plugin));
        }
    }
    while (count--) {
        if (is_active[count]) plugins[count]->stop_processing(plugins[count]), plugins[count]->deactivate(plugins[count]);
        plugins[count]->destroy(plugins[count]);
    }
    return fclose(sound);
}
