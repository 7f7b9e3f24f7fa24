/* MIDI messages: which keys sound, and on which of a player's voices. */
#include "keyboard.h"

#include <math.h>
#include <string.h>

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL_CHANGE = 0xB0, PITCH_BEND = 0xE0 };
enum {
    MOD_WHEEL = 1, DATA_ENTRY = 6, VOLUME = 7, EXPRESSION = 11, SUSTAIN = 64,
    UNREGISTERED_LSB = 98, UNREGISTERED_MSB, REGISTERED_LSB, REGISTERED_MSB,
    SOUND_OFF = 120, RESET_CONTROLLERS, NOTES_OFF = 123
};

static void reset_controllers(smf_channel *channel) {
    uint8_t *c = channel->controllers;
    c[EXPRESSION] = c[REGISTERED_LSB] = c[REGISTERED_MSB] = 127;
    c[SUSTAIN] = 0;
    channel->bend = 0;
}

void smf_keyboard_init(smf_player *p) {
    for (int i = 0; i < 128; i++) p->assigned[i] = i == MOD_WHEEL ? (int)p->model->control_count - 1 : -1;
}

void smf_keyboard_restart(smf_player *p) {
    p->key_count = p->bent_too_far = 0;
    p->last_note = -1;
    memset(p->channels, 0, sizeof p->channels);
    for (smf_channel *channel = p->channels; channel < p->channels + SMF_CHANNELS; channel++) {
        reset_controllers(channel);
        channel->controllers[VOLUME] = 127;
        channel->bend_range = -1;
    }
}

void smf_player_assign(smf_player *p, int controller, int parameter) {
    if (controller >= 0 && controller < 128) p->assigned[controller] = parameter;
}

/* The key's pitch, moved by octaves into the model's range, or -1 if no octave of it is there. */
static float note_of(const smf_player *p, int key) {
    const smf_control *pitch = p->model->controls;
    float note = (float)(key % 128);
    if (!p->pitched) return note;
    if (note < pitch->min) note += 12 * ceilf((pitch->min - note) / 12);
    if (note > pitch->max) note -= 12 * ceilf((note - pitch->max) / 12);
    return note >= pitch->min ? note : -1;
}

/* The slot's channel's bend and volume. The held note takes them from any channel. */
static void follow_channel(smf_player *p, smf_slot *slot, const smf_channel *channel) {
    float seconds = smf_ramp_value(&slot->envelope) > 1e-6f ? smf_player_get(p, SMF_SMOOTHING) : 0;
    float range = channel->bend_range < 0 ? smf_player_get(p, SMF_BEND_RANGE) : channel->bend_range;
    if (!p->pitched) range = (p->model->controls[0].max - p->model->controls[0].min) / 2;
    smf_player_move(p, &slot->bend, channel->bend * range, seconds);
    smf_player_move(p, &slot->volume, channel->controllers[VOLUME] * channel->controllers[EXPRESSION] / 16129.0f, seconds);
}

static smf_slot *slot_of(smf_player *p, int key) {
    for (int i = 0; i < p->voices; i++)
        if (p->slots[i].key == key) return &p->slots[i];
    return NULL;
}

/* Only for comparing slots. A whole note fades by itself, whatever its envelope. */
static float loudness(const smf_player *p, const smf_slot *slot) {
    float envelope = smf_ramp_value(&slot->envelope);
    if (!p->model->table.pitches) return envelope;
    return envelope > 0 ? 40 * log10f(envelope) - slot->source.note.faded : -INFINITY;
}

static smf_slot *quietest_free_slot(smf_player *p) {
    smf_slot *best = NULL;
    for (smf_slot *slot = p->slots; slot < p->slots + p->voices; slot++)
        if (!slot->is_keyed && (!best || loudness(p, slot) < loudness(p, best))) best = slot;
    return best;
}

static void start(smf_player *p, smf_slot *slot, int key) {
    float note = note_of(p, key);
    if (!smf_slot_sounds(slot)) smf_player_move(p, &slot->note, p->last_note < 0 ? note : p->last_note, 0);
    smf_player_move(p, &slot->note, p->last_note = note, smf_player_get(p, SMF_GLIDE));
    slot->key = key;
    slot->is_keyed = 1;
    follow_channel(p, slot, &p->channels[key / 128]);
}

static void forget(smf_player *p, int index) {
    memmove(p->keys + index, p->keys + index + 1, (size_t)(--p->key_count - index) * sizeof *p->keys);
}

static int find(const smf_player *p, int key) {
    int index = p->key_count - 1;
    while (index >= 0 && p->keys[index].key != key) index--;
    return index;
}

/* A whole note that has died away, or has lost its voice to a later key, must not sound again unstruck. */
static void forget_ended_notes(smf_player *p) {
    for (int i = p->key_count - 1; i >= 0; i--) {
        const smf_slot *slot = slot_of(p, p->keys[i].key);
        int waits = p->voices == 1 && p->keys[i].presses && !p->slots[0].is_spent; /* for legato to come back to it */
        if (!p->keys[i].is_new && (slot ? slot->is_spent : !waits)) forget(p, i);
    }
}

static void sound_key(smf_player *p, smf_slot *slot, smf_key *key, int slurs) {
    if (p->model->table.pitches) {
        if (slurs || !key->is_new) smf_note_slur(&slot->source.note, (float)key->velocity);
        else smf_note_strike(&slot->source.note, (float)key->velocity, smf_slot_sounds(slot));
        slot->is_spent = 0;
    }
    smf_player_open(p, slot, p->model->table.pitches ? 1 : key->velocity / 127.0f);
    key->is_new = 0;
}

/* The latest keys sound, those that are down before those on the pedal. With one voice that is legato. */
static void share_out_voices(smf_player *p) {
    smf_key *chosen[SMF_MAX_VOICES];
    if (p->model->table.pitches) forget_ended_notes(p);
    int count = 0, held = p->voices == 1 && p->slots[0].is_keyed ? find(p, p->slots[0].key) : -1;
    for (int down = 1; down >= 0; down--)
        for (int i = p->key_count - 1; i >= 0 && count < p->voices; i--)
            if ((p->keys[i].presses > 0) == down) chosen[count++] = &p->keys[i];
    for (int i = 0; i < p->voices; i++) p->slots[i].is_keyed = 0;
    for (int i = 0; i < count; i++) {
        smf_slot *slot = slot_of(p, chosen[i]->key);
        if (slot && smf_slot_sounds(slot)) slot->is_keyed = 1;
        else if (slot) slot->key = SMF_NO_KEY;
    }
    for (int i = 0; i < count; i++) {
        smf_slot *slot = slot_of(p, chosen[i]->key);
        if (!slot) start(p, slot = quietest_free_slot(p), chosen[i]->key);
        sound_key(p, slot, chosen[i], held >= 0 && p->keys[held].presses && &p->keys[held] != chosen[i]);
    }
    for (int i = 0; i < p->voices; i++)
        if (!p->slots[i].is_keyed) smf_player_open(p, &p->slots[i], 0);
}

/* A key that is struck again while down needs as many releases, as where two notes of a file overlap. */
static void press(smf_player *p, int key, int velocity) {
    if (note_of(p, key) < 0) return;
    int index = find(p, key), presses = index < 0 ? 1 : p->keys[index].presses + 1;
    if (index >= 0 || p->key_count == SMF_MAX_KEYS) forget(p, index < 0 ? 0 : index);
    p->keys[p->key_count++] = (smf_key){key, velocity, presses, 1};
    smf_player_set(p, SMF_HOLD, 0);
}

static void change_control(smf_player *p, int number, int controller, int value) {
    smf_channel *channel = &p->channels[number];
    uint8_t *c = channel->controllers;
    if (p->assigned[controller] >= 0) {
        smf_player_turn(p, p->assigned[controller], value / 127.0f);
        return;
    }
    c[controller] = (uint8_t)value;
    if (controller == UNREGISTERED_LSB || controller == UNREGISTERED_MSB) c[REGISTERED_LSB] = c[REGISTERED_MSB] = 127;
    if (controller == DATA_ENTRY && !c[REGISTERED_LSB] && !c[REGISTERED_MSB]) channel->bend_range = (float)value;
    if (controller == RESET_CONTROLLERS) reset_controllers(channel);
    if (controller != SOUND_OFF && controller != NOTES_OFF) return;
    for (int i = p->key_count - 1; i >= 0; i--)
        if (p->keys[i].key / 128 == number) forget(p, i);
}

void smf_player_midi(smf_player *p, int status, int data1, int data2) {
    int kind = status & 0xF0, number = status & 0x0F, key = number * 128 + (data1 &= 127), index = find(p, key);
    int wheel = ((data2 &= 127) << 7 | data1) - 8192;
    if (kind == NOTE_ON && data2) press(p, key, data2);
    else if (kind == NOTE_ON || kind == NOTE_OFF) {
        if (index >= 0 && p->keys[index].presses) p->keys[index].presses--;
    } else if (kind == CONTROL_CHANGE) change_control(p, number, data1, data2);
    else if (kind == PITCH_BEND) p->channels[number].bend = wheel / (wheel > 0 ? 8191.0f : 8192.0f);
    else return;

    for (int i = p->key_count - 1; i >= 0; i--)
        if (!p->keys[i].presses && p->channels[p->keys[i].key / 128].controllers[SUSTAIN] < 64) forget(p, i);
    share_out_voices(p);
    for (int i = 0; i <= p->voices; i++)
        if (i == p->voices || (p->slots[i].key != SMF_NO_KEY && p->slots[i].key / 128 == number))
            follow_channel(p, &p->slots[i], &p->channels[number]);
}
