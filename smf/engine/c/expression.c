/* What a channel, its MPE zone and a note's own touch do to a voice. */
#include "player.h"

#define LEAST_SWELL 1.4142f /* of the velocity, so that pressure still adds 6 dB to the hardest strike */
#define SOFTENED 0.75f      /* of the velocity, which is 5 dB by General MIDI's law */

int smf_master_of(const smf_player *p, int channel) {
    if (p->members[0] && channel <= p->members[0]) return 0;
    return p->members[1] && channel >= SMF_CHANNELS - 1 - p->members[1] ? SMF_CHANNELS - 1 : -1;
}

int smf_is_member(const smf_player *p, int channel) {
    int master = smf_master_of(p, channel);
    return master >= 0 && master != channel;
}

/* The channel that a channel's keys follow besides their own: their master, if they have one. */
static const smf_channel *shared_by(const smf_player *p, int channel) {
    int master = smf_master_of(p, channel);
    return &p->channels[master < 0 ? channel : master];
}

int smf_is_pedalled(const smf_player *p, const smf_key *key) {
    const smf_channel *own = &p->channels[key->channel], *shared = shared_by(p, key->channel);
    return own->sustain >= 64 || shared->sustain >= 64 || own->caught[(int)key->pitch] || shared->caught[(int)key->pitch];
}

/* The share of its fade that the damper has. Halfway down, a pedal leaves it a sixteenth. One that goes down again catches
   what is left of a note. */
static float damper_of(const smf_player *p, const smf_slot *slot) {
    const smf_key *key = &slot->key;
    const smf_channel *own = &p->channels[key->channel], *shared = shared_by(p, key->channel);
    if (!smf_has_partials(p->model) || key->id == SMF_NO_KEY || smf_player_get(p, SMF_RELEASE)) return -1;
    if (slot->is_keyed && (key->is_down || own->caught[(int)key->pitch] || shared->caught[(int)key->pitch])) return 0;
    float near = smf_clamp((96 - (own->sustain > shared->sustain ? own->sustain : shared->sustain)) / 64.0f, 0, 1);
    return near * near * near * near;
}

float smf_softened(const smf_player *p, int channel, float velocity) {
    return p->channels[channel].soft || shared_by(p, channel)->soft ? SOFTENED * velocity : velocity;
}

static smf_touch touch_of(const smf_player *p, const smf_channel *c) {
    const smf_control *first = p->model->controls;
    float range = c->bend_cents < 0 ? smf_player_get(p, SMF_BEND_RANGE) : c->bend_cents / 100.0f;
    float bend = p->model->pitched ? c->bend * range + (c->coarse + c->fine / 8192.0f) : c->bend * ((first->max - first->min) / 2);
    return (smf_touch){bend, c->pressure / 127.0f, (c->slide - 64) / (c->slide > 64 ? 63.0f : 64.0f)};
}

/* If expression `swells` a note through its layers, only its last few steps fade it. */
static float volume_of(const smf_channel *c, int swells) {
    return c->volume * (swells ? smf_clamp(16.0f * c->expression, 0, 127) : c->expression) / 16129.0f;
}

static float pan_of(const smf_channel *c) { return (c->pan - 64) / (c->pan > 64 ? 63.0f : 64.0f); }

void smf_touch_keys(smf_player *p) {
    for (smf_key *key = p->keys; key < p->keys + p->key_count; key++)
        if (key->is_down && key->id < SMF_MIDI_KEYS && smf_is_member(p, key->channel))
            key->touch = touch_of(p, &p->channels[key->channel]);
}

float smf_express(smf_player *p, smf_slot *slot) {
    const smf_key *key = &slot->key;
    const smf_control *last = &p->model->controls[p->model->control_count - 1];
    const smf_channel *shared = shared_by(p, key->channel);
    smf_touch all = touch_of(p, shared);
    int swells = p->model->clock.is_driven && key->id != SMF_NO_KEY, is_member = smf_is_member(p, key->channel);
    if (smf_master_of(p, key->channel) < 0) all.pressure *= swells, all.slide = 0; /* General MIDI files send these for other ends */

    float pressure = fminf(all.pressure + key->touch.pressure, 1), slide = smf_clamp(all.slide + key->touch.slide, -1, 1);
    float velocity = key->velocity + pressure * (fmaxf(127, LEAST_SWELL * key->velocity) - key->velocity);
    float volume = volume_of(shared, swells) * (smf_is_struck(p->model) ? fmaxf(velocity / 127, 1) : velocity / key->velocity);
    if (is_member) volume *= volume_of(&p->channels[key->channel], 0);
    if (swells) velocity = fminf(velocity, 127) * shared->expression / 127;
    slot->pan = smf_has_partials(p->model) ? pan_of(shared) + (is_member ? pan_of(&p->channels[key->channel]) : 0) : 0;
    slot->source.stage.clock.age.damper = damper_of(p, slot);
    if (!smf_slot_sounds(slot)) slot->pans[0] = slot->pans[1] = -1;
    float share = isnan(key->timbre) ? fabsf(slide) : 1;
    float timbre = !isnan(key->timbre) ? key->timbre : slide > 0 ? last->max : last->min;

    float seconds = smf_ramp_value(&slot->envelope) > 1e-6f ? smf_player_get(p, SMF_SMOOTHING) : 0;
    smf_player_move(p, &slot->bend, all.bend + key->touch.bend, seconds);
    smf_player_move(p, &slot->volume, volume, seconds);
    smf_player_move(p, &slot->timbre_share, share, seconds);
    smf_player_move(p, &slot->timbre_part, share * timbre, seconds);
    return velocity;
}
