#include "keyboard.h"

#include <math.h>
#include <string.h>

#include "expression.h"

/* A pitch moved by octaves into the model's range, or -1 if no octave of it is there. */
static float note_of(const smf_player *p, float note) {
    const smf_control *pitch = p->model->controls;
    if (!p->pitched) return note;
    if (note < pitch->min) note += 12 * ceilf((pitch->min - note) / 12);
    if (note > pitch->max) note -= 12 * ceilf((note - pitch->max) / 12);
    return note >= pitch->min ? note : -1;
}

static void forget(smf_player *p, smf_key *key) {
    memmove(key, key + 1, (size_t)(p->keys + --p->key_count - key) * sizeof *key);
}

smf_key *smf_keyboard_find(smf_player *p, int64_t id) {
    for (int i = 0; i < p->key_count; i++)
        if (p->keys[i].id == id) return &p->keys[i];
    return NULL;
}

smf_key *smf_keyboard_press(smf_player *p, int64_t id, int channel, float pitch, float velocity) {
    float note = note_of(p, pitch);
    if (note < 0) return NULL;
    smf_key *old = smf_keyboard_find(p, id);
    if (old || p->key_count == SMF_MAX_KEYS) forget(p, old ? old : p->keys);
    smf_mixer_set(p, SMF_HOLD, 0);
    p->keys[p->key_count] = (smf_key){.id = id, .channel = channel, .pitch = pitch, .note = note, .velocity = velocity,
                                      .timbre = NAN, .is_down = 1, .is_new = 1};
    return &p->keys[p->key_count++];
}

void smf_keyboard_lift(smf_player *p, int64_t id) {
    smf_key *key = smf_keyboard_find(p, id);
    if (key) key->is_down = 0;
}

void smf_keyboard_lift_all(smf_player *p, int channel, int at_once) {
    for (int i = p->key_count - 1; i >= 0; i--) {
        if (p->keys[i].channel != channel) continue;
        p->keys[i].is_down = 0;
        if (at_once) forget(p, &p->keys[i]);
    }
    for (smf_slot *slot = p->slots; at_once && slot < p->slots + p->voices; slot++)
        if (slot->key.channel == channel && smf_slot_sounds(slot)) smf_player_cut(p, slot);
}

static int most_voices(const smf_player *p) { return (int)smf_player_get(p, SMF_VOICES); }

/* Keys that take turns on one voice, legato, have the same bit here. Any other has none. */
static int line_of(const smf_player *p, const smf_key *key) {
    return most_voices(p) == 1 ? 1 : p->channels[key->channel].is_mono << key->channel;
}

/* MPE repeats a note on another channel. A steady tone would only blur into its own release there. */
static int is_repeat(const smf_player *p, const smf_slot *slot, const smf_key *key) {
    return key->is_new && !p->model->table.pitches && !slot->is_keyed && slot->key.note == key->note &&
           smf_is_member(p, key->channel) && smf_master_of(p, slot->key.channel) == smf_master_of(p, key->channel);
}

/* The slot that sounds this key, or else one that it should take over. */
static smf_slot *slot_of(smf_player *p, const smf_key *key) {
    smf_slot *found = NULL;
    for (smf_slot *slot = p->slots; slot < p->slots + p->voices; slot++) {
        if (!smf_slot_sounds(slot)) continue;
        if (slot->key.id == key->id) return slot;
        if (!(line_of(p, key) & line_of(p, &slot->key)) && !is_repeat(p, slot, key)) continue;
        if (!found || slot->is_keyed) found = slot;
    }
    return found;
}

/* Only for comparing slots. A whole note fades by itself, whatever its envelope. */
static float loudness(const smf_player *p, const smf_slot *slot) {
    float envelope = smf_ramp_value(&slot->envelope);
    if (!p->model->table.pitches) return envelope;
    return envelope > 0 ? 40 * log10f(envelope) - slot->source.note.faded : -INFINITY;
}

/* Notes that are fading count towards the limit, since they cost as much as any. */
static smf_slot *quietest_free_slot(smf_player *p) {
    int room = most_voices(p);
    for (int i = 0; i < p->voices; i++) room -= smf_slot_sounds(&p->slots[i]);
    smf_slot *best = NULL;
    for (smf_slot *slot = p->slots; slot < p->slots + p->voices; slot++)
        if (!slot->is_keyed && (room > 0 || smf_slot_sounds(slot)) && (!best || loudness(p, slot) < loudness(p, best)))
            best = slot;
    return best;
}

/* A whole note that has died away, or has lost its voice to a later key, must not sound again unstruck. Only legato
   comes back to a key. */
static int has_ended(smf_player *p, const smf_key *key) {
    if (!key->is_down && !smf_pedal_is_down(p, key->channel)) return 1;
    if (!p->model->table.pitches || key->is_new) return 0;
    const smf_slot *slot = slot_of(p, key);
    return !slot || !slot->is_keyed || (slot->key.id != key->id && !key->is_down);
}

/* Whether a key takes over from another of its line that is still down. */
static int slurs_from(smf_player *p, const smf_slot *slot, const smf_key *key) {
    const smf_key *before = slot && slot->is_keyed ? smf_keyboard_find(p, slot->key.id) : NULL;
    return before && before != key && before->is_down;
}

static void sound_key(smf_player *p, smf_slot *slot, smf_key *key, int slurs) {
    int sounds = smf_slot_sounds(slot), strikes = key->is_new && !slurs, repeats = sounds && slot->key.note == key->note;
    if (!sounds) smf_player_move(p, &slot->note, p->last_note < 0 ? key->note : p->last_note, 0);
    if (!sounds || key->is_new || slot->key.id != key->id)
        smf_player_move(p, &slot->note, p->last_note = key->note, smf_player_get(p, SMF_GLIDE));
    key->is_new = 0;
    slot->key = *key;
    slot->is_keyed = 1;
    float velocity = smf_express(p, slot);
    if (p->model->table.pitches) {
        if (strikes) smf_note_strike(&slot->source.note, velocity, sounds);
        else smf_note_slur(&slot->source.note, velocity);
        smf_player_open(p, slot, 1);
    } else if (strikes && repeats) smf_player_reopen(p, slot, key->velocity / 127);
    else smf_player_open(p, slot, key->velocity / 127);
}

/* The latest keys sound, those that are down before those on the pedal. */
void smf_keyboard_update(smf_player *p) {
    smf_key *chosen[SMF_MAX_VOICES];
    smf_slot *slots[SMF_MAX_VOICES];
    int count = 0, lines = 0, slurs[SMF_MAX_VOICES];
    for (int i = p->key_count - 1; i >= 0; i--)
        if (has_ended(p, &p->keys[i])) forget(p, &p->keys[i]);
    for (int down = 1; down >= 0; down--)
        for (int i = p->key_count - 1; i >= 0 && count < most_voices(p); i--) {
            smf_key *key = &p->keys[i];
            if (key->is_down != down || lines & line_of(p, key)) continue;
            lines |= line_of(p, key);
            slots[count] = slot_of(p, key);
            slurs[count] = slurs_from(p, slots[count], key);
            chosen[count++] = key;
        }
    for (int i = 0; i < p->voices; i++) p->slots[i].is_keyed = 0;
    for (int i = 0; i < count; i++)
        if (slots[i]) slots[i]->is_keyed = 1;
    for (int i = 0; i < count; i++) sound_key(p, slots[i] ? slots[i] : quietest_free_slot(p), chosen[i], slurs[i]);
    for (smf_slot *slot = p->slots; slot < p->slots + p->voices; slot++) {
        if (slot->is_keyed || !smf_slot_sounds(slot)) continue;
        smf_player_open(p, slot, 0);
        smf_express(p, slot);
    }
    smf_express(p, &p->slots[p->voices]);
}
