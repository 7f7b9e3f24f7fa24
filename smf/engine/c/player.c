/* Makes, resets and frees a player. */
#include <stdlib.h>
#include <string.h>

#include "keyboard.h"

smf_player *smf_player_new(const smf_model *model, int rate, int voices, uint64_t seed, float temperature) {
    return smf_player_new_channels(model, rate, 1, voices, seed, temperature);
}

smf_player *smf_player_new_channels(const smf_model *model, int rate, int channels, int voices, uint64_t seed,
                                    float temperature) {
    if (voices < 1 || voices > SMF_MAX_VOICES) return NULL;
    int pitched = !strcmp(model->controls[0].name, "pitch");
    if (!pitched) voices = 1; /* more keys would only make the same sound louder */
    smf_player *p = calloc(1, sizeof *p + (size_t)(voices + 1) * sizeof(smf_slot));
    if (!p) return NULL;
    p->model = model;
    p->pitched = pitched;
    p->voices = voices;
    int ready = smf_outlet_init(&p->outlet, model, rate, channels);
    for (int i = 0; ready && i <= voices; i++) ready = smf_source_init(&p->slots[i].source, model, channels, temperature);
    if (!ready) return smf_player_free(p), NULL;
    smf_mixer_init(p);
    smf_keyboard_init(p);
    smf_player_reset(p, seed);
    return p;
}

void smf_player_reset(smf_player *p, uint64_t seed) {
    smf_keyboard_restart(p);
    smf_outlet_restart(&p->outlet);
    for (int i = 0; i < SMF_ALL_PARAMETERS; i++) p->parameters[i] = (smf_ramp){i == SMF_HOLD ? 0 : p->parameters[i].target, 0, 0};
    for (int i = 0; i <= p->voices; i++) {
        smf_slot *slot = &p->slots[i];
        slot->note = slot->bend = slot->envelope = (smf_ramp){0, 0, 0};
        slot->volume = (smf_ramp){1, 0, 0};
        slot->key = SMF_NO_KEY;
        slot->is_keyed = slot->is_spent = 0;
        smf_source_restart(&slot->source, seed + ((uint64_t)i << 48));
        smf_source_settle(&slot->source);
    }
}

void smf_player_free(smf_player *p) {
    if (!p) return;
    for (int i = 0; i <= p->voices; i++) smf_source_release(&p->slots[i].source);
    smf_outlet_release(&p->outlet);
    free(p);
}

int smf_player_latency(const smf_player *p) {
    const smf_resampler *r = p->outlet.resamplers;
    return (int)((r->taps / 2.0 + (p->model->stride > 1 ? SMF_BANK_DELAY : 0)) * r->to_rate / r->from_rate + 0.5);
}
