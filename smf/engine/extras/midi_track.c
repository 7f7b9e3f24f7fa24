/* The events of one track of a Standard MIDI File. A file may hold a million, which is too many for Python. */
#include "../c/smf.h"

enum { SYSEX = 0xF0, ESCAPE = 0xF7, META = 0xFF, END_OF_TRACK = 0x2F, TEMPO = 0x51 };
enum { CLOSED, OPEN, BROKEN };

/* `message` has a status in its top byte. Under that are two data bytes, or for META a tempo. */
typedef struct {
    int64_t tick, message;
} event;

typedef struct {
    size_t events, bytes; /* up to the last whole event */
    int64_t ticks;
    int ending; /* by an end-of-track event, with the last byte of another, or within one */
} smf_track;

typedef struct {
    const uint8_t *at, *end;
    int failed;
} reader;

static int next_byte(reader *r) { return r->at < r->end ? *r->at++ : (r->failed = 1, 0); }

static int next_data(reader *r) {
    int byte = next_byte(r);
    return byte > 127 ? 127 : byte;
}

static uint32_t next_number(reader *r) {
    uint32_t value = 0;
    for (int i = 0; i < 4; i++) {
        int byte = next_byte(r);
        value = value << 7 | (byte & 127);
        if (byte < 128) return value;
    }
    return r->failed = 1, 0;
}

/* Passes over a system or meta event. Returns the tempo that it sets, or 0, or -1 if it ends the track. */
static int32_t pass_over(reader *r, int status) {
    int type = status == META ? next_byte(r) : -1;
    if (type == END_OF_TRACK) return r->at += r->at < r->end && !*r->at, -1;
    size_t length = status == META || status == SYSEX || status == ESCAPE ? next_number(r)
                    : status == 0xF2                                       ? 2
                                                                           : status == 0xF1 || status == 0xF3;
    if (r->failed || length > (size_t)(r->end - r->at)) return r->failed = 1, 0;
    const uint8_t *data = r->at;
    r->at += length;
    return type == TEMPO && length >= 3 ? data[0] << 16 | data[1] << 8 | data[2] : 0;
}

/* `events` needs room for size / 2. With `to_the_end`, an end-of-track event does not stop it. Running status outlives
   system and meta events: the standard says that it should not, but some files rely on it and none can mind. */
SMF_API void smf_read_track(const uint8_t *bytes, size_t start, size_t size, int to_the_end, event *events, smf_track *track) {
    reader r = {bytes + start, bytes + start + size, 0};
    *track = (smf_track){0, 0, 0, OPEN};
    for (int running = 0; r.at < r.end && (to_the_end || track->ending != CLOSED);) {
        int64_t tick = track->ticks + next_number(&r), message = 0;
        int status = r.at < r.end && *r.at < 128 ? running : next_byte(&r), tempo = 0;
        if (status >= SYSEX) tempo = pass_over(&r, status);
        else {
            message = (int64_t)(running = status) << 24 | next_data(&r) << 8;
            if (status < 0xC0 || status >= 0xE0) message |= next_data(&r);
        }
        if (r.failed || !status) {
            track->ending = BROKEN;
            return;
        }
        if (tempo > 0) message = (int64_t)META << 24 | tempo;
        if (message) events[track->events++] = (event){tick, message};
        track->bytes = (size_t)(r.at - bytes) - start;
        track->ticks = tick;
        track->ending = tempo < 0 ? CLOSED : OPEN;
    }
}
