/* MIDI 1.0 channel messages, with MPE, and the parameters that they and the caller set. */
#include <string.h>

#include "player.h"

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, KEY_PRESSURE = 0xA0, CONTROL_CHANGE = 0xB0, PRESSURE = 0xD0, PITCH_BEND = 0xE0 };
enum { SYSTEM_RESET = 0xFF };
enum {
    MOD_WHEEL = 1, DATA_MSB = 6, VOLUME = 7, PAN = 10, EXPRESSION = 11, DATA_LSB = 38, SUSTAIN = 64, SOSTENUTO = 66, SOFT, SLIDE = 74,
    INCREMENT = 96, DECREMENT, UNREGISTERED_LSB, UNREGISTERED_MSB, REGISTERED_LSB, REGISTERED_MSB,
    SOUND_OFF = 120, RESET_CONTROLLERS, LOCAL_CONTROL, NOTES_OFF, OMNI_OFF, OMNI_ON, MONO, POLY
};
enum { BEND_RANGE, FINE_TUNING, COARSE_TUNING, ZONE = 6, NO_PARAMETER = 0x3FFF }; /* registered parameters */
enum { PLAYERS_RANGE = -1, MEMBER_CENTS = 4800, LAST_CHANNEL = SMF_CHANNELS - 1 };

static int bounded(int value, int low, int high) { return value < low ? low : value > high ? high : value; }

static void let_go(smf_channel *c) {
    c->expression = 127;
    c->sustain = c->sostenuto = c->soft = c->pressure = 0;
    c->bend = 0;
    memset(c->caught, 0, sizeof c->caught);
}

/* It catches keys only on its way down, though a pedal with a sensor sends many values from there on. */
static void move_sostenuto(smf_player *p, int number, int is_down) {
    smf_channel *c = &p->channels[number];
    if (is_down == c->sostenuto) return;
    c->sostenuto = is_down;
    memset(c->caught, 0, sizeof c->caught);
    for (const smf_key *key = p->keys; is_down && key < p->keys + p->key_count; key++)
        if (key->is_down && (key->channel == number || smf_master_of(p, key->channel) == number)) c->caught[(int)key->pitch] = 1;
}

/* `zone` is 0 for the lower and 1 for the upper, and no members end it. The other zone gives way. A channel that joins
   or leaves one starts afresh. */
static void set_zone(smf_player *p, int zone, int members) {
    int before[SMF_CHANNELS];
    for (int i = 0; i < SMF_CHANNELS; i++) before[i] = smf_master_of(p, i);
    p->members[zone] = members = bounded(members, 0, LAST_CHANNEL);
    if (members) p->members[!zone] = bounded(LAST_CHANNEL - 1 - members, 0, p->members[!zone]);
    for (int i = 0; i < SMF_CHANNELS; i++) {
        smf_channel *c = &p->channels[i];
        int master = smf_master_of(p, i);
        if (master != before[i] || master == zone * LAST_CHANNEL) c->bend_cents = smf_is_member(p, i) ? MEMBER_CENTS : PLAYERS_RANGE;
        if (master == before[i]) continue;
        smf_keyboard_lift_all(p, i, 0);
        let_go(c);
        c->slide = 64;
    }
}

void smf_midi_init(smf_player *p) {
    for (int i = 0; i <= SMF_AFTERTOUCH; i++) p->assigned[i] = i == MOD_WHEEL ? p->model->timbre : -1;
}

void smf_midi_restart(smf_player *p) {
    for (int i = 0; i < SMF_CHANNELS; i++) {
        smf_keyboard_lift_all(p, i, 1);
        p->channels[i] = (smf_channel){.volume = 127, .expression = 127, .pan = 64, .slide = 64, .parameter = NO_PARAMETER,
                                       .bend_cents = PLAYERS_RANGE};
    }
    p->members[0] = p->members[1] = 0;
    if (smf_player_get(p, SMF_MPE)) set_zone(p, 0, LAST_CHANNEL);
}

void smf_player_assign(smf_player *p, int controller, int parameter) {
    if (controller >= 0 && controller <= SMF_AFTERTOUCH) p->assigned[controller] = parameter;
}

void smf_player_set(smf_player *p, int parameter, float value) {
    float before = smf_player_get(p, parameter);
    smf_mixer_set(p, parameter, value);
    if (smf_player_get(p, parameter) == before) return;
    if (parameter == SMF_HOLD && smf_has_hits(p->model)) smf_express(p, p->slots);
    if (parameter == SMF_MPE) set_zone(p, 0, before ? 0 : LAST_CHANNEL);
    if (parameter == SMF_MPE || parameter == SMF_VOICES || parameter == SMF_BEND_RANGE) smf_keyboard_update(p);
}

/* A value of two bytes after data entry. The high byte clears the low one, which counts up to `base`. */
static int entered(int old, int base, int controller, int value) {
    if (controller == DATA_MSB) return value * base;
    if (controller == DATA_LSB) return old / base * base + bounded(value, 0, base - 1);
    return bounded(old + (controller == INCREMENT ? 1 : -1), 0, 128 * base - 1);
}

static void enter_data(smf_player *p, int number, int controller, int value) {
    smf_channel *c = &p->channels[number];
    if (c->parameter == BEND_RANGE) {
        int old = c->bend_cents < 0 ? (int)(100 * smf_player_get(p, SMF_BEND_RANGE) + 0.5f) : c->bend_cents;
        c->bend_cents = entered(old, 100, controller, value);
        for (int i = 0; smf_is_member(p, number) && i < SMF_CHANNELS; i++) /* a zone's members have one range */
            if (smf_is_member(p, i) && smf_master_of(p, i) == smf_master_of(p, number)) p->channels[i].bend_cents = c->bend_cents;
    }
    if (c->parameter == FINE_TUNING) c->fine = entered(c->fine + 8192, 128, controller, value) - 8192;
    if (c->parameter == COARSE_TUNING) c->coarse = entered(c->coarse + 64, 1, controller, value) - 64;
    if (c->parameter == ZONE && controller == DATA_MSB && number % LAST_CHANNEL == 0) set_zone(p, number > 0, value);
}

static void turn(smf_player *p, int controller, int value) {
    smf_player_set(p, p->assigned[controller], smf_mixer_value_at(p, p->assigned[controller], value / 127.0f));
}

/* Every channel is always heard, so omni mode and local control have nothing to switch. */
static void change_mode(smf_player *p, int number, int controller) {
    smf_channel *c = &p->channels[number];
    if (controller == RESET_CONTROLLERS) {
        let_go(c);
        c->parameter = NO_PARAMETER;
        if (c->mod_wheel) turn(p, MOD_WHEEL, c->mod_wheel = 0);
        for (smf_key *key = p->keys; key < p->keys + p->key_count; key++)
            if (key->id / 128 == number) key->touch.pressure = 0;
    } else if (controller != LOCAL_CONTROL) smf_keyboard_lift_all(p, number, controller == SOUND_OFF);
}

static void change_control(smf_player *p, int number, int controller, int value) {
    smf_channel *c = &p->channels[number];
    if (controller == MOD_WHEEL) c->mod_wheel = value;
    if (p->assigned[controller] >= 0) {
        turn(p, controller, value);
        return;
    }
    switch (controller) {
    case VOLUME: c->volume = value; break;
    case EXPRESSION: c->expression = value; break;
    case SUSTAIN: c->sustain = value; break;
    case PAN: c->pan = value; break;
    case SOSTENUTO: move_sostenuto(p, number, value >= 64); break;
    case SOFT: c->soft = value >= 64; break;
    case SLIDE: c->slide = value; break;
    case DATA_MSB: case DATA_LSB: case INCREMENT: case DECREMENT: enter_data(p, number, controller, value); break;
    case UNREGISTERED_LSB: case UNREGISTERED_MSB: c->parameter = NO_PARAMETER; break;
    case REGISTERED_LSB: c->parameter = (c->parameter & ~127) | value; break;
    case REGISTERED_MSB: c->parameter = (c->parameter & 127) | value << 7; break;
    case MONO: case POLY: c->is_mono = controller == MONO; break;
    }
    for (int i = 0; controller >= SOUND_OFF && i < SMF_CHANNELS; i++)
        if (i == number || smf_master_of(p, i) == number) change_mode(p, i, controller);
}

void smf_player_midi(smf_player *p, int status, int data1, int data2) {
    int kind = status & 0xF0, number = status & 0x0F, id = number * 128 + (data1 &= 127);
    int wheel = ((data2 &= 127) << 7 | data1) - 8192;
    smf_key *key = smf_keyboard_find(p, id);
    if (kind == NOTE_ON && data2) smf_keyboard_press(p, id, number, (float)data1, (float)data2);
    else if (kind == NOTE_ON || kind == NOTE_OFF) smf_keyboard_lift(p, id);
    else if (kind == CONTROL_CHANGE) change_control(p, number, data1, data2);
    else if (kind == PITCH_BEND) p->channels[number].bend = wheel / (wheel > 0 ? 8191.0f : 8192.0f);
    else if (kind == PRESSURE && p->assigned[SMF_AFTERTOUCH] >= 0) turn(p, SMF_AFTERTOUCH, data1);
    else if (kind == PRESSURE) p->channels[number].pressure = data1;
    else if (kind == KEY_PRESSURE && key && (smf_master_of(p, number) < 0 ? p->model->clock.is_driven : !smf_is_member(p, number)))
        key->touch.pressure = data2 / 127.0f;
    else if (status == SYSTEM_RESET) smf_midi_restart(p);
    else return;
    p->slots[p->voices].key.channel = number; /* the held note follows whichever channel spoke last */
    smf_touch_keys(p);
    smf_keyboard_update(p);
}
