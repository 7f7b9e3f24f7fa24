/* The keys that are down or on a pedal, and the voices that play them. */
#include <string.h>

#include "player.h"

#define DOWN_DB 6.0f /* how much louder a key counts while it is down, so that a chord is not cut for what it follows */

/* A pitch moved by octaves into the model's range, or -1 if no octave of it is there. */
static float note_of(const smf_player *p, float note) {
    const smf_control *pitch = p->model->controls;
    if (!p->model->pitched) return note;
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
    if (smf_has_hits(p->model)) {
        smf_mixer_set(p, SMF_HOLD, 0);
        p->slots->key.channel = channel;
        smf_express(p, p->slots);
        smf_strikes_trigger(smf_mixer_strikes(p), (int)(pitch + 0.5f), smf_softened(p, channel, velocity));
    }
    if (note < 0 || smf_has_hits(p->model)) return NULL;
    smf_key *old = smf_keyboard_find(p, id);
    if (old || p->key_count == SMF_MAX_KEYS) forget(p, old ? old : p->keys);
    smf_mixer_set(p, SMF_HOLD, 0);
    p->keys[p->key_count] = (smf_key){.id = id, .channel = channel, .pitch = pitch, .note = note,
                                      .velocity = smf_softened(p, channel, velocity), .timbre = NAN, .is_down = 1, .is_new = 1};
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

static int most_voices(const smf_player *p) { return (int)fminf(smf_player_get(p, SMF_VOICES), p->affordable); }

/* Keys that take turns on one voice, legato, have the same bit here. Any other has none. */
static int line_of(const smf_player *p, const smf_key *key) {
    return most_voices(p) == 1 ? 1 : p->channels[key->channel].is_mono << key->channel;
}

/* MPE repeats a note on another channel. A steady tone would only blur into its own release there. */
static int is_repeat(const smf_player *p, const smf_slot *slot, const smf_key *key) {
    return key->is_new && !smf_is_struck(p->model) && !slot->is_keyed && slot->key.note == key->note &&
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

/* Of each control as a slot will play it, from 0 to 1. */
static const float *position_of(const smf_player *p, const smf_slot *slot, float position[SMF_MAX_CONTROLS]) {
    for (int c = 0; c < (int)p->model->control_count; c++) {
        float value = c || !p->model->pitched ? smf_player_get(p, c) : slot->key.note;
        if (c == p->model->timbre) value = (1 - slot->timbre_share.target) * value + slot->timbre_part.target;
        position[c] = smf_position(p->model, (size_t)c, value);
    }
    return position;
}

/* In dB, only for comparing slots. An envelope that is opening counts as open. */
static float loudness(const smf_player *p, const smf_slot *slot) {
    float envelope = fmaxf(smf_ramp_value(&slot->envelope), fmaxf(slot->envelope.target, slot->reopens_to)), position[SMF_MAX_CONTROLS];
    if (!smf_slot_sounds(slot)) return -INFINITY;
    float level = 40 * log10f(fmaxf(envelope * slot->volume.target, 1e-9f));
    if (!smf_is_struck(p->model)) return level;
    return level + smf_source_loudness(&slot->source, position_of(p, slot, position));
}

/* Notes that are fading count towards the limit, since they cost as much as any. */
static smf_slot *quietest_free_slot(smf_player *p) {
    int room = most_voices(p);
    for (int i = 0; i < p->voices; i++) room -= smf_slot_sounds(&p->slots[i]);
    smf_slot *best = NULL;
    float least = 0;
    for (smf_slot *slot = p->slots; slot < p->slots + p->voices; slot++) {
        if (slot->is_keyed || (room <= 0 && !smf_slot_sounds(slot))) continue;
        float level = loudness(p, slot);
        if (!best || level < least) best = slot, least = level;
    }
    return best;
}

/* A whole note that has died away, or has lost its voice to another key, must not sound again unstruck. Only legato
   comes back to a key. */
static int has_ended(smf_player *p, const smf_key *key) {
    if (!key->is_down && !smf_is_pedalled(p, key)) return 1;
    if (!smf_is_struck(p->model) || key->is_new) return 0;
    const smf_slot *slot = slot_of(p, key);
    return !slot || !slot->is_keyed || (slot->key.id != key->id && !key->is_down);
}

/* Whether a key takes over from another of its line that is still down. */
static int slurs_from(smf_player *p, const smf_slot *slot, const smf_key *key) {
    const smf_key *before = slot && slot->is_keyed ? smf_keyboard_find(p, slot->key.id) : NULL;
    return before && before != key && before->is_down;
}

/* A key that is to sound. `slot` is NULL if it needs a free one. */
typedef struct {
    smf_key *key;
    smf_slot *slot;
    int is_held, slurs; /* whether the slot's note has yet to be released, and whether the key slurs from it */
} choice;

/* A softer strike does not damp a note that is held. One that decays rings on under it, and then this returns 1. Any
   other on a pedal is struck as hard as before. */
static int rings_on(smf_player *p, smf_slot *slot, smf_key *key) {
    smf_age *note = &slot->source.stage.clock.age;
    float position[SMF_MAX_CONTROLS];
    if (key->velocity >= slot->key.velocity) return 0;
    if (smf_has_partials(p->model) && slot->source.note->shape.traits[SMF_DECAY] > 0) return 0; /* it rings on by itself */
    int decays = smf_is_struck(p->model) && !smf_has_partials(p->model) && smf_earlier_decays(note, p->model, position_of(p, slot, position));
    int rings = decays && smf_earlier_restrike(note, p->model, position, key->velocity);
    if (decays ? rings : smf_is_pedalled(p, key)) key->velocity = slot->key.velocity;
    return rings;
}

/* Whether it sounds a note with partials that sustains. That is not known until its first tick. */
static int is_driven(const smf_slot *slot) {
    const smf_source *source = &slot->source;
    return source->note && source->stage.clock.started && !source->note->shape.traits[SMF_DECAY];
}

static void sound_key(smf_player *p, choice c) {
    smf_key *key = c.key;
    smf_slot *slot = c.slot ? c.slot : quietest_free_slot(p);
    int sounds = smf_slot_sounds(slot), strikes = key->is_new && !c.slurs, repeats = sounds && slot->key.note == key->note;
    if (strikes && repeats && c.is_held && rings_on(p, slot, key)) strikes = 0;
    if (!sounds) smf_player_move(p, &slot->note, p->last_note < 0 ? key->note : p->last_note, 0);
    float glide = smf_player_get(p, SMF_GLIDE);
    if (sounds && !strikes && !repeats && !glide && is_driven(slot))
        glide = smf_age_slur(&slot->source.stage.clock.age, key->note - slot->key.note);
    if (!sounds || key->is_new || slot->key.id != key->id) smf_player_move(p, &slot->note, p->last_note = key->note, glide);
    key->is_new = 0;
    slot->key = *key;
    slot->is_keyed = 1;
    float velocity = smf_express(p, slot);
    if (smf_is_struck(p->model)) {
        if (strikes) smf_source_strike(&slot->source, velocity, sounds);
        else smf_age_swell(&slot->source.stage.clock.age, velocity);
        smf_player_open(p, slot, 1);
    } else if (strikes && repeats) smf_player_reopen(p, slot, key->velocity / 127);
    else smf_player_open(p, slot, key->velocity / 127);
}

/* A new key always sounds, and one that has lost its voice waits until there is a free one. */
static float claim_of(const smf_player *p, choice c) {
    return c.key->is_new ? INFINITY : c.is_held ? loudness(p, c.slot) + DOWN_DB * c.key->is_down : -INFINITY;
}

/* Leaves out the quietest until the rest have a voice each, and of equals the last. Returns how many are left. */
static int thin_out(const smf_player *p, choice *chosen, int count) {
    float claims[SMF_MAX_KEYS];
    for (int i = 0; count > most_voices(p) && i < count; i++) claims[i] = claim_of(p, chosen[i]);
    while (count > most_voices(p)) {
        int least = --count;
        for (int i = count - 1; i >= 0; i--)
            if (claims[i] < claims[least]) least = i;
        for (int i = least; i < count; i++) chosen[i] = chosen[i + 1], claims[i] = claims[i + 1];
    }
    return count;
}

/* When the limit falls, the quietest notes that have no key end at once, however long they would have rung. */
static void shed(smf_player *p) {
    float levels[SMF_MOST_VOICES];
    int excess = -most_voices(p);
    for (int i = 0; i < p->voices; i++) excess += smf_slot_sounds(&p->slots[i]) && !p->slots[i].is_shed;
    for (int i = 0; excess > 0 && i < p->voices; i++) {
        const smf_slot *slot = &p->slots[i];
        levels[i] = smf_slot_sounds(slot) && !slot->is_shed && !slot->is_keyed && slot->envelope.target ? loudness(p, slot) : INFINITY;
    }
    for (; excess > 0; excess--) {
        int least = 0;
        for (int i = 1; i < p->voices; i++) least = levels[i] < levels[least] ? i : least;
        if (levels[least] == INFINITY) return;
        smf_player_shed(p, &p->slots[least]);
        levels[least] = INFINITY;
    }
}

/* Of a line's keys the latest sounds, and one that is down before one on a pedal. */
void smf_keyboard_update(smf_player *p) {
    choice chosen[SMF_MAX_KEYS];
    int count = 0, lines = 0;
    for (int i = p->key_count - 1; i >= 0; i--)
        if (has_ended(p, &p->keys[i])) forget(p, &p->keys[i]);
    for (int down = 1; down >= 0; down--)
        for (int i = p->key_count - 1; i >= 0; i--) {
            smf_key *key = &p->keys[i];
            if (key->is_down != down || lines & line_of(p, key)) continue;
            lines |= line_of(p, key);
            smf_slot *slot = slot_of(p, key);
            chosen[count++] = (choice){key, slot, slot && slot->is_keyed, slurs_from(p, slot, key)};
        }
    count = thin_out(p, chosen, count);
    for (int i = 0; i < p->voices; i++) p->slots[i].is_keyed = 0;
    for (int i = 0; i < count; i++)
        if (chosen[i].slot) chosen[i].slot->is_keyed = 1;
    for (int i = 0; i < count; i++) sound_key(p, chosen[i]);
    for (smf_slot *slot = p->slots; slot < p->slots + p->voices; slot++) {
        if (slot->is_keyed || !smf_slot_sounds(slot)) continue;
        smf_player_open(p, slot, 0);
        smf_express(p, slot);
    }
    if (smf_has_partials(p->model) || p->affordable < p->voices) shed(p);
    smf_express(p, &p->slots[p->voices]);
}
