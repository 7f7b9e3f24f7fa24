/* The events of one track of a Standard MIDI File. A file may hold a million, which is too many for Python. */
#include <string.h>

#include "../c/smf.h"

enum { SYSEX = 0xF0, ESCAPE = 0xF7, META = 0xFF };
enum { META_DEVICE = 0x09, META_PORT = 0x21, META_END = 0x2F, META_TEMPO = 0x51 };
enum { CLOSED, OPEN, BROKEN };
enum { RESET = 0xF0, PART_DRUMS, PART_CHANNEL, PORT, DEVICE, TEMPO }; /* in place of a status */
enum { GM, GS, XG };

/* `message` has a status in its top byte, and two data bytes at the bottom. A RESET has its standard there, and a
   PART_ the part and its value. PORT, DEVICE and TEMPO have a number of up to three bytes. */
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

static int64_t packed(int status, uint32_t data) { return (int64_t)status << 24 | (data & 0xFFFFFF); }

/* `values` are written to a part's settings from the address `first` on. The other two are addresses that matter. */
static int64_t part_setting(int part, int first, const uint8_t *values, size_t count, int drums, int channel) {
    if ((size_t)(drums - first) < count) return packed(PART_DRUMS, part << 8 | values[drums - first]);
    return (size_t)(channel - first) < count ? packed(PART_CHANNEL, part << 8 | values[channel - first]) : 0;
}

/* What a system exclusive message says of drum parts, or 0. Parts from 16 up are those of further ports. */
static int64_t exclusive(const uint8_t *d, size_t length) {
    if (length && d[0] == SYSEX) d++, length--;
    if (length && d[length - 1] == ESCAPE) length--;
    if (length >= 4 && d[0] == 0x7E && d[2] == 9 && (d[3] == 1 || d[3] == 3)) return packed(RESET, GM);
    if (length >= 9 && d[0] == 0x41 && d[2] == 0x42 && d[3] == 0x12) { /* an address, values and a checksum follow */
        if (!memcmp(d + 4, "\x40\0\x7F", 3) || !memcmp(d + 4, "\0\0\x7F", 3)) return packed(RESET, GS);
        int block = d[5] & 15, part = block == 0 ? 9 : block < 10 ? block - 1 : block; /* Roland counts part 10 first */
        if ((d[4] == 0x40 || d[4] == 0x50) && d[5] >> 4 == 1) return part_setting(part + d[4] - 0x40, d[6], d + 7, length - 8, 0x15, 2);
    }
    if (length >= 7 && d[0] == 0x43 && d[1] >> 4 == 1 && d[2] == 0x4C) { /* an address and values follow */
        if (!d[3] && !d[4] && (d[5] == 0x7E || d[5] == 0x7F)) return packed(RESET, XG);
        if (d[3] == 8) return part_setting(d[4], d[5], d + 6, length - 6, 7, 4);
    }
    return 0;
}

static int64_t meta(int type, const uint8_t *data, size_t length) {
    uint32_t number = 0;
    if (type == META_TEMPO && length >= 3) number = data[0] << 16 | data[1] << 8 | data[2];
    if (number) return packed(TEMPO, number);
    if (type == META_PORT && length) return packed(PORT, data[0]);
    if (type != META_DEVICE || !length) return 0;
    while (length--) number = 31 * number + *data++; /* names are only told apart */
    return packed(DEVICE, number);
}

/* Reads a system or meta event. Returns its message, or 0 if it has none that matters, or -1 if it ends the track. */
static int64_t system_event(reader *r, int status) {
    int type = status == META ? next_byte(r) : -1;
    if (type == META_END) return r->at += r->at < r->end && !*r->at, -1;
    size_t length = status == META || status == SYSEX || status == ESCAPE ? next_number(r)
                    : status == 0xF2                                       ? 2
                                                                           : status == 0xF1 || status == 0xF3;
    if (r->failed || length > (size_t)(r->end - r->at)) return r->failed = 1, 0;
    const uint8_t *data = r->at;
    r->at += length;
    return status == META ? meta(type, data, length) : exclusive(data, length);
}

/* `events` needs room for size / 2. With `to_the_end`, an end-of-track event does not stop it. Running status outlives
   system and meta events: the standard says that it should not, but some files rely on it and none can mind. */
SMF_API void smf_read_track(const uint8_t *bytes, size_t start, size_t size, int to_the_end, event *events, smf_track *track) {
    reader r = {bytes + start, bytes + start + size, 0};
    *track = (smf_track){0, 0, 0, OPEN};
    for (int running = 0; r.at < r.end && (to_the_end || track->ending != CLOSED);) {
        int64_t tick = track->ticks + next_number(&r), message = 0;
        int status = r.at < r.end && *r.at < 128 ? running : next_byte(&r);
        if (status >= SYSEX) message = system_event(&r, status);
        else {
            message = (int64_t)(running = status) << 24 | next_data(&r) << 8;
            if (status < 0xC0 || status >= 0xE0) message |= next_data(&r);
        }
        if (r.failed || !status) {
            track->ending = BROKEN;
            return;
        }
        if (message > 0) events[track->events++] = (event){tick, message};
        track->bytes = (size_t)(r.at - bytes) - start;
        track->ticks = tick;
        track->ending = message < 0 ? CLOSED : OPEN;
    }
}
