#include "source.h"

#include <string.h>

#define GHOST_SAMPLES 480
#define FADED_IN_STEPS 96 /* by when a carrier is at its full level */
#define KNEE 0.8f
#define SYNC_SLACK 0.01f /* of a cycle, by which a host's time may differ and not be leapt to */

static int has_harmonics(const smf_model *m) { return m->partials.wave_samples != NULL; }

int smf_source_init(smf_source *s, const smf_model *model, int channels, float temperature) {
    s->model = model;
    s->channels = channels < smf_model_channels(model) ? channels : smf_model_channels(model);
    s->carrier_count = smf_has_hits(model) ? SMF_CARRIED_STRIKES : s->channels;
    if (smf_has_hits(model) && !(s->strikes = smf_allocate(&model->allocator, sizeof *s->strikes))) return 0;
    if (smf_has_partials(model) && !(s->note = smf_allocate(&model->allocator, sizeof *s->note))) return 0;
    if (smf_is_struck(model)) s->carrier_count = 1;
    for (int i = 0; i < s->carrier_count; i++)
        if (!(s->carriers[i] = smf_carrier_new(model, temperature))) return 0;
    if (has_harmonics(model)) smf_carrier_drive(s->carriers[0], s->phases);
    return 1;
}

void smf_source_release(smf_source *s) {
    for (int i = 0; i < s->carrier_count; i++) smf_release(s->carriers[i]);
    smf_release(s->strikes);
    smf_release(s->note);
}

static void restart_stage(smf_source *s, uint64_t change) {
    const smf_model *m = s->model;
    smf_stage *stage = memset(&s->stage, 0, sizeof s->stage);
    stage->clock.random = s->stage_seed ^ change;
    if (has_harmonics(m)) {
        smf_partials_start(&stage->partials, &m->partials);
        stage->noise = smf_random(&stage->clock.random);
    }
    if (m->clock.kind == SMF_BY_SWELLS) smf_swells_start(&stage->clock, m);
    if (has_harmonics(m)) smf_earlier_start(&stage->clock);
    if (m->clock.kind == SMF_BY_AGE) smf_age_start(&stage->clock);
    if (s->note) memset(s->note, 0, sizeof *s->note);
    if (s->strikes) smf_strikes_start(s->strikes, stage->clock.random);
    for (int i = 0; i < 2; i++) stage->grains[i].random = stage->clock.random + ((uint64_t)(i + 1) << 40);
}

void smf_source_restart(smf_source *s, uint64_t seed) {
    uint64_t others = ~seed;
    smf_carrier_restart(s->carriers[0], seed);
    s->stage_seed = smf_random(&others);
    restart_stage(s, 0);
    s->phases[0] = 0;
    for (int i = 1; i < s->carrier_count; i++) smf_carrier_restart(s->carriers[i], smf_random(&others));
}

void smf_source_settle(smf_source *s) {
    const float *rows[SMF_CARRIED_STRIKES];
    float *audio[SMF_CARRIED_STRIKES];
    for (int i = 0; i < s->carrier_count; i++) rows[i] = s->carrier_rows, audio[i] = s->carrier_audio[i];
    for (uint32_t c = 0; c < s->model->control_count; c++) s->carrier_rows[c] = s->model->controls[c].initial;
    for (int step = 0; step < (s->strikes ? FADED_IN_STEPS : !s->note); step++) smf_carriers_render(s->carriers, s->carrier_count, rows, 1, audio);
    s->carrier_audio[0][0] = 0;
    for (int i = 0; i < s->carrier_count; i++) smf_carrier_mark(s->carriers[i]);
}

void smf_source_rewind(smf_source *s, uint64_t variation) {
    uint64_t change = variation ? smf_random(&variation) : 0;
    restart_stage(s, change);
    for (int i = 0; i < s->carrier_count; i++) smf_carrier_rewind(s->carriers[i], change);
}

/* A note that has faded has a steeply tilted equaliser, whose stored sound would burst out if it leapt back. So the new
   note gets empty ones, while the old fade. A note that is still within that fade is too young to need this. */
void smf_source_strike(smf_source *s, float velocity, int is_heard) {
    smf_stage *stage = &s->stage;
    if (s->note) {
        smf_note_strike(s->note, &stage->clock, velocity, is_heard);
        return;
    }
    is_heard = is_heard && stage->clock.age.state != SMF_SILENT;
    if (!is_heard || !stage->ghost_left) {
        stage->ghost_left = is_heard && stage->clock.started ? GHOST_SAMPLES : 0;
        memcpy(stage->ghosts, stage->banks, sizeof stage->banks);
        for (int i = 0; i < 2; i++) memset(stage->ghosts[i].chain.mix_step, 0, sizeof stage->ghosts[i].chain.mix_step);
        memset(stage->banks, 0, sizeof stage->banks);
        stage->clock.started = 0;
    }
    smf_age_strike(&stage->clock, velocity);
}

float smf_source_loudness(const smf_source *s, const float *position) {
    const smf_clock *clock = &s->stage.clock;
    return s->note ? smf_note_loudness(s->note, clock, s->model, position) : smf_earlier_loudness(&clock->age, s->model, position);
}

/* A step is due from the tick at which its stride has passed 1, so one that is owed, or just taken, stays so. */
void smf_source_sync(smf_source *s, float hertz, float phase) {
    float *own = s->strikes ? &s->strikes->stride : &s->stage.clock.cycle.phase, apart = fabsf(*own - phase);
    s->tempo = smf_clamp(hertz, 0, SMF_TICK_RATE / 2);
    if (!s->tempo || !(phase >= 0 && phase <= 1) || fminf(apart, fabsf(1 - apart)) < SYNC_SLACK + 2 * s->tempo / SMF_TICK_RATE) return;
    *own = s->strikes && phase < SYNC_SLACK ? 1 + phase : phase;
}

size_t smf_source_span(const smf_model *m, size_t since_tick, size_t count) {
    return m->stride > 1 && SMF_TICK - since_tick < count ? SMF_TICK - since_tick : count;
}

/* The first sample of a span at which the carriers take a step. */
static size_t first_step(const smf_model *m, size_t since_tick) { return (m->stride - since_tick % m->stride) % m->stride; }

static int equaliser_count(const smf_source *s) { return has_harmonics(s->model) ? 2 : s->channels; }

static void follow_controls(smf_source *s, size_t at) {
    const smf_model *m = s->model;
    smf_clock *clock = &s->stage.clock;
    int jump = clock->has_moved = !clock->started;
    smf_follow(&clock->life, smf_clamp(s->life[at], 0, 2), jump);
    for (uint32_t c = 0; c < m->control_count; c++)
        clock->has_moved |= smf_follow(&clock->position[c], smf_position(m, c, s->rows[at * m->control_count + c]), jump);
}

/* At the span's first controls. */
static void move_clock(smf_source *s) {
    const smf_model *m = s->model;
    smf_clock *clock = &s->stage.clock;
    smf_setting *setting = &s->stage.setting;
    follow_controls(s, 0);
    clock->cycle.speed = smf_clamp(s->pace[0], SMF_LEAST_SPEED, SMF_MOST_SPEED);
    clock->cycle.tempo = s->tempo;
    if (m->clock.kind == SMF_BY_SWELLS) smf_swells_tick(clock, m, s->channels, setting);
    if (m->clock.kind == SMF_BY_AGE) smf_earlier_tick(clock, m, s->playing[0], setting);
    clock->started = 1;
}

/* Moves the clock on, and sets the equalisers as it says. */
static void tick(smf_source *s) {
    const smf_model *m = s->model;
    smf_stage *stage = &s->stage;
    smf_setting *setting = &stage->setting;
    int jump = !stage->clock.started;
    move_clock(s);
    stage->plays_grains = s->is_distant && smf_has_grains(m);
    for (int i = 0; i < equaliser_count(s); i++) {
        if (setting->fades_in) smf_bank_set(&stage->banks[i], &m->bank, setting->levels[i], setting->top_hz, 0);
        smf_bank_set(&stage->banks[i], &m->bank, setting->levels[i], setting->top_hz, setting->gains[i]);
        if (jump) stage->turn[i] = setting->turn[i];
        float change = setting->turn[i] - stage->turn[i];
        stage->turn_step[i] = fabsf(change) < 1e-6f ? 0 : change / SMF_TICK;
    }
}

static void move_strikes(smf_source *s, size_t since_tick, int are_carried) {
    if (!since_tick) smf_strikes_tick(s->strikes, smf_clamp(s->pace[0], 0, SMF_MOST_RATE), s->tempo, smf_clamp(s->life[0], 0, 2));
    smf_strikes_begin(s->strikes, s->model, s->rows, s->channels, are_carried ? s->carriers : NULL);
}

/* Moves the output stage on, and writes what the carriers need. Returns the number of their steps. */
static size_t steer(smf_source *s, size_t since_tick, size_t count) {
    const smf_model *m = s->model;
    size_t width = m->control_count, steps = 0;
    if (s->note) return 0;
    if (s->strikes) move_strikes(s, since_tick, !s->is_distant);
    else if (m->clock.kind && (!since_tick || !s->stage.clock.started)) tick(s);
    for (size_t at = first_step(m, since_tick); at < count; at += m->stride, steps++) {
        memcpy(s->carrier_rows + steps * width, s->rows + at * width, width * sizeof(float));
        if (!has_harmonics(m)) continue;
        float pitch = smf_clamp(s->rows[at * width], m->controls->min, m->controls->max) + s->stage.setting.detune;
        s->phases[steps] = smf_partials_step(&s->stage.partials, m, steps, pitch);
    }
    return steps;
}

/* Zeros between a carrier's samples mirror it into the top octaves, so that a crackle is one event in all. */
static void widen(const smf_source *s, size_t since_tick, size_t count, float audio[][SMF_CHUNK]) {
    for (int i = 0; i < s->carrier_count; i++) {
        memset(audio[i], 0, count * sizeof(float));
        for (size_t at = first_step(s->model, since_tick), step = 0; at < count; at += s->model->stride) audio[i][at] = s->carrier_audio[i][step++];
    }
}

static void feed_carriers(smf_source *s, size_t since_tick, size_t count) {
    widen(s, since_tick, count, s->audio);
    /* Turned so that at full width each side has a carrier to itself, and at none both have the first. Two
       carriers in one channel would have twice the events, at half the power. */
    float *turn = s->stage.turn;
    for (size_t i = 0; s->channels > 1 && i < count; i++) {
        float first = s->audio[0][i], second = s->audio[1][i];
        for (int part = 0; part < 2; part++) turn[part] += s->stage.turn_step[part];
        s->audio[0][i] = turn[0] * first + turn[1] * second;
        s->audio[1][i] = turn[1] * first - turn[0] * second;
    }
}

static void feed_partials(smf_source *s, size_t since_tick, size_t count) {
    smf_partials_run(&s->stage.partials, s->model, since_tick % s->model->stride, s->carrier_audio[0], count, s->audio[0]);
    for (size_t i = 0; i < count; i++) s->audio[1][i] = smf_white(&s->stage.noise);
}

/* Two signals become their sum and their difference, which are left and right. One channel takes the sum. */
static void equalise(const smf_source *s, smf_bank *banks, size_t count, float audio[2][SMF_CHUNK]) {
    int signals = equaliser_count(s);
    for (int i = 0; i < signals; i++) s->model->kernels->filter(&banks[i].chain, count, audio[i]);
    for (size_t i = 0; signals > 1 && i < count; i++) {
        float first = audio[0][i], second = audio[1][i];
        audio[0][i] = first + second;
        audio[1][i] = first - second;
    }
}

static void round_off(smf_source *s, size_t count, float knee, float ceiling) {
    for (int c = 0; c < s->channels; c++) {
        int passes = 0;
        for (size_t i = 0; i < count; i++) passes |= !(fabsf(s->audio[c][i]) <= knee);
        for (size_t i = 0; passes && i < count; i++) s->audio[c][i] = smf_round_off(s->audio[c][i], knee, ceiling);
    }
}

static void finish_hits(smf_source *s, size_t since_tick, size_t count) {
    float carriers[SMF_CARRIED_STRIKES][SMF_CHUNK];
    widen(s, since_tick, count, carriers);
    smf_strikes_render(s->strikes, s->model, s->channels, carriers, count, s->audio);
    round_off(s, count, KNEE, 1);
}

/* With no channels it only ages, at the first of its controls. */
static void play_note(smf_source *s, int channels, size_t count) {
    const smf_model *m = s->model;
    smf_note *note = s->note;
    for (size_t done = 0, span; done < count; done += span, note->unplayed -= span) {
        if (!note->unplayed) {
            size_t at = channels ? done : 0;
            follow_controls(s, at);
            float pitch = smf_clamp(s->rows[at * m->control_count], m->controls->min, m->controls->max);
            smf_note_tick(note, &s->stage.clock, m, pitch, s->playing[at], channels);
            s->stage.clock.started = 1;
            note->unplayed = SMF_TICK;
        }
        span = count - done < note->unplayed ? count - done : note->unplayed;
        for (int c = 0; c < channels; c++) memcpy(s->audio[c] + done, note->audio[c] + SMF_TICK - note->unplayed, span * sizeof(float));
    }
    if (channels) round_off(s, count, KNEE, 1);
}

static void add_tones(smf_source *s, size_t since_tick, size_t count) {
    const float *mid = s->stage.clock.cycle.tones.audio[0] + since_tick, *side = s->stage.clock.cycle.tones.audio[1] + since_tick;
    for (int c = 0; c < s->channels; c++)
        for (size_t i = 0; i < count; i++) s->audio[c][i] += c ? mid[i] - side[i] : mid[i] + side[i];
}

static void finish(smf_source *s, size_t since_tick, size_t count) {
    smf_stage *stage = &s->stage;
    float ghost[2][SMF_CHUNK];
    if (s->strikes) {
        finish_hits(s, since_tick, count);
        return;
    }
    if (s->note) {
        play_note(s, s->channels, count);
        return;
    }
    (has_harmonics(s->model) ? feed_partials : feed_carriers)(s, since_tick, count);
    if (!s->model->clock.kind) return;
    if (stage->ghost_left) equalise(s, stage->ghosts, count, memcpy(ghost, s->audio, sizeof ghost));
    equalise(s, stage->banks, count, s->audio);
    for (size_t i = 0; i < count && stage->ghost_left; i++) {
        float left = (float)stage->ghost_left-- / GHOST_SAMPLES;
        for (int c = 0; c < s->channels; c++) s->audio[c][i] += left * left * (3 - 2 * left) * ghost[c][i];
    }
    if (s->model->patterns.count) add_tones(s, since_tick, count);
    round_off(s, count, stage->setting.knee, stage->setting.ceiling);
}

void smf_sources_render(smf_source *const *sources, int source_count, size_t since_tick, size_t count) {
    enum { MOST = 2 * (SMF_MOST_VOICES + 1) };
    smf_carrier *carriers[MOST];
    const float *rows[MOST];
    float *audio[MOST];
    size_t steps = 0;
    int carrier_count = 0;
    for (int i = 0; i < source_count; i++) {
        smf_source *s = sources[i];
        steps = steer(s, since_tick, count);
        if (smf_is_struck(s->model) && !s->model->partials.carried) continue; /* the engine makes all of it */
        for (int n = 0; n < s->carrier_count; n++) {
            if (s->stage.plays_grains) smf_grains_play(&s->stage.grains[n], s->model, s->stage.clock.position, steps, s->carrier_audio[n]);
            if (s->stage.plays_grains || (s->strikes && !s->strikes->carried[n])) continue;
            carriers[carrier_count] = s->carriers[n];
            rows[carrier_count] = s->strikes ? s->strikes->rows[n] : s->carrier_rows;
            audio[carrier_count++] = s->carrier_audio[n];
        }
    }
    if (steps && carrier_count) smf_carriers_render(carriers, carrier_count, rows, steps, audio);
    for (int i = 0; i < source_count; i++) finish(sources[i], since_tick, count);
}

/* An earlier note's equalisers are emptied, for the reason that a strike empties them. */
void smf_source_pass(smf_source *s, size_t since_tick, size_t count) {
    if (s->strikes) {
        move_strikes(s, since_tick, 0);
        smf_strikes_pass(s->strikes, count);
    }
    if (s->note) play_note(s, 0, count);
    if (!has_harmonics(s->model)) return;
    if (s->stage.banks->top_hz) memset(s->stage.banks, 0, sizeof s->stage.banks);
    s->stage.ghost_left = 0;
    if (!since_tick || !s->stage.clock.started) move_clock(s);
}

void smf_source_shape(smf_source *s, size_t since_tick, size_t count) {
    steer(s, since_tick, count);
    for (int i = 1; s->strikes && i < s->carrier_count; i++) memcpy(s->carrier_audio[i], s->carrier_audio[0], sizeof *s->carrier_audio);
    finish(s, since_tick, count);
}
