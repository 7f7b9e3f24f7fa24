/* Makes, resets and frees a player, and takes the notes that its caller names. */
#include "player.h"

#define LOAD_SECONDS 0.05f
#define EASY_LOAD 0.45f
#define SAFE_LOAD 0.6f
#define HEAVY_LOAD 0.75f
#define FEWEST_VOICES 8
#define REGAINED_A_SECOND 20

smf_player *smf_player_new(const smf_model *model, int rate, int voices, uint64_t seed, float temperature) {
    return smf_player_new_channels(model, rate, 1, voices, seed, temperature);
}

smf_player *smf_player_new_channels(const smf_model *model, int rate, int channels, int voices, uint64_t seed,
                                    float temperature) {
    if (voices < 1 || voices > SMF_MOST_VOICES) return NULL;
    if (!model->pitched) voices = 1; /* more keys would only make the same sound louder */
    smf_player *p = smf_allocate(&model->allocator, sizeof *p + (size_t)(voices + 1) * sizeof(smf_slot));
    if (!p) return NULL;
    p->model = model;
    p->voices = voices;
    int ready = smf_outlet_init(&p->outlet, model, rate, channels);
    if (smf_is_struck(model)) p->outlet.mixed_channels = channels; /* for their pan */
    for (int i = 0; ready && i <= voices; i++) ready = smf_source_init(&p->slots[i].source, model, channels, temperature);
    if (!ready) return smf_player_free(p), NULL;
    smf_mixer_init(p);
    smf_midi_init(p);
    smf_player_reset(p, seed);
    return p;
}

void smf_player_reset(smf_player *p, uint64_t seed) {
    for (int i = 0; i <= p->voices; i++) {
        smf_source_restart(&p->slots[i].source, seed + ((uint64_t)i << 48));
        smf_source_settle(&p->slots[i].source);
    }
    smf_midi_restart(p);
    smf_player_rewind(p, 0);
}

void smf_player_rewind(smf_player *p, uint64_t variation) {
    p->key_count = p->bent_too_far = 0;
    p->last_note = -1;
    p->load = 0;
    p->affordable = SMF_MOST_VOICES;
    p->tail = 0;
    p->excess = 0;
    smf_outlet_restart(&p->outlet);
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++) p->parameters[i] = (smf_ramp){i == SMF_HOLD ? 0 : p->parameters[i].target, 0, 0};
    for (smf_slot *slot = p->slots; slot <= p->slots + p->voices; slot++) {
        slot->note = slot->envelope = (smf_ramp){0, 0, 0};
        slot->key = (smf_key){.id = SMF_NO_KEY, .velocity = 127, .timbre = NAN};
        slot->is_keyed = slot->is_shed = 0;
        slot->reopens_to = 0;
        smf_express(p, slot);
        smf_source_rewind(&slot->source, variation);
    }
}

void smf_player_free(smf_player *p) {
    if (!p) return;
    for (int i = 0; i <= p->voices; i++) smf_source_release(&p->slots[i].source);
    smf_release(p->outlet.filters);
    smf_release(p);
}

int smf_player_latency(const smf_player *p) {
    const smf_outlet *o = &p->outlet;
    return (int)((o->taps / 2.0 + (p->model->clock.kind && !smf_has_hits(p->model) && !smf_has_partials(p->model) ? SMF_BANK_DELAY : 0)) * o->to_rate / o->from_rate + 0.5);
}

void smf_player_sync(smf_player *p, float hertz, float phase) {
    for (int i = 0; smf_model_pace(p->model) >= 0 && i <= p->voices; i++) smf_source_sync(&p->slots[i].source, hertz, phase);
}

/* The load is smoothed, so that one late block sheds nothing. */
void smf_player_took(smf_player *p, float seconds, size_t count) {
    float length = (float)count / p->outlet.to_rate;
    int sounding = 0;
    if (!count) return;
    p->load += fminf(length / LOAD_SECONDS, 0.3f) * (smf_clamp(seconds / length, 0, 2) - p->load);
    if (p->load < EASY_LOAD) p->affordable = fminf(p->affordable + length * REGAINED_A_SECOND, SMF_MOST_VOICES);
    for (int i = 0; i < p->voices; i++) sounding += smf_slot_sounds(&p->slots[i]) && !p->slots[i].is_shed;
    if (p->load < HEAVY_LOAD || sounding <= FEWEST_VOICES) return;
    p->affordable = smf_clamp(sounding * SAFE_LOAD / p->load, FEWEST_VOICES, p->affordable);
    p->load = SAFE_LOAD;
    smf_keyboard_update(p);
}

static int64_t named(int id) { return SMF_MIDI_KEYS + (int64_t)(uint32_t)id; }

static void touch(smf_player *p, smf_key *key, float pitch, float timbre, float pressure) {
    const smf_control *last = &p->model->controls[p->model->control_count - 1];
    if (!key) return;
    key->touch = (smf_touch){p->model->pitched ? smf_clamp(pitch, 0, 127) - key->pitch : 0, smf_clamp(pressure, 0, 1), 0};
    key->timbre = isnan(timbre) ? timbre : smf_clamp(timbre, last->min, last->max);
    smf_keyboard_update(p);
}

void smf_player_note_on(smf_player *p, int id, float pitch, float timbre, float velocity) {
    touch(p, smf_keyboard_press(p, named(id), 0, smf_clamp(pitch, 0, 127), smf_clamp(velocity, 1, 127)), pitch, timbre, 0);
}

void smf_player_note_move(smf_player *p, int id, float pitch, float timbre, float pressure) {
    touch(p, smf_keyboard_find(p, named(id)), pitch, timbre, pressure);
}

void smf_player_note_off(smf_player *p, int id) {
    smf_keyboard_lift(p, named(id));
    smf_keyboard_update(p);
}
