/* Makes a model from the parts of its file. Nothing in them is trusted until it has been checked. */
#include "earlier_harmonics.h"
#include "weights.h"

enum { MAX_HIDDEN = 1024, MAX_TAPS = 3, MAX_PHASE_HARMONICS = 64, MAX_TEXT_BYTES = 1 << 20, UNIT_BYTES = 32, MOST_NAMES = 128 };
#define SHARE_STEP_DB 0.4f

static const float MOST_TRAITS[SMF_NOTE_TRAITS] = {1e3f, 1e4f, 200, 20, 200, 24000, 1e9f, 1, 1, 1};

static const struct {
    size_t bytes;
    double least, most; /* of floats */
} VALUES[SMF_TABLES] = {[SMF_SCATTER] = {4, 0, 1}, [SMF_FEEDBACK] = {4, 0, 2}, [SMF_KNEES] = {4, 0.1, 10}, [SMF_WARP] = {4, 0, 1},
                        [SMF_EVENTS] = {4, 0, 1e7}, [SMF_MIXES] = {4, -1e4, 1e4}, [SMF_TRAITS] = {4, 0, 1e9}, [SMF_COURSES] = {4, -200, 1e9},
                        [SMF_CONTOUR] = {2, 0, 0}, [SMF_SHAPES] = {1, 0, 0}, [SMF_SPECTRA] = {1, 0, 0}, [SMF_MOVES] = {1, 0, 0}};

static int read_header(smf_span head, smf_model *m) {
    const uint8_t **at = &head.at;
    if (head.size != SMF_HEAD_BYTES) return 0;
    m->sample_rate = next_u32(at);
    m->hidden = next_u32(at);
    m->layers = next_u32(at);
    m->control_count = next_u32(at);
    m->taps = next_u32(at);
    m->control_harmonics = next_u32(at);
    m->phase_harmonics = next_u32(at);
    m->emphasis = next_float(at);
    m->scale = next_float(at);
    m->tail = next_float(at);
    m->scatter = next_float(at);
    m->cues = m->tables[SMF_EVENTS].width ? SMF_CUES : 0;
    m->features = m->taps + m->cues + m->control_count * (1 + m->control_harmonics) + 2 * m->phase_harmonics;
    return within(m->sample_rate, 4000, 192000) && within(m->hidden, 1, MAX_HIDDEN) &&
           m->hidden % SMF_WIDTH_MULTIPLE == 0 && within(m->layers, 1, SMF_MAX_LAYERS) &&
           within(m->control_count, 1, SMF_MAX_CONTROLS) && within(m->taps, 1, MAX_TAPS) &&
           m->control_harmonics <= SMF_MAX_CONTROL_HARMONICS && m->phase_harmonics <= MAX_PHASE_HARMONICS &&
           within(m->emphasis, 0, 0.999) && within(m->scale, 1e-9, 100) && within(m->tail, 0, 0.5) &&
           within(m->scatter, 0, 1);
}

static int read_controls(smf_span controls, smf_model *m) {
    const uint8_t **at = &controls.at;
    if (controls.size != m->control_count * SMF_CONTROL_BYTES) return 0;
    for (uint32_t i = 0; i < m->control_count; i++) {
        smf_control *c = &m->controls[i];
        memcpy(c->name, *at, sizeof c->name);
        *at += sizeof c->name;
        c->min = next_float(at);
        c->max = next_float(at);
        c->initial = next_float(at);
        if (!c->name[0] || c->name[sizeof c->name - 1]) return 0;
        if (c->name[strspn(c->name, "abcdefghijklmnopqrstuvwxyz0123456789_")] || !strcmp(c->name, "gain")) return 0;
        if (!within(c->min, -1e6, 1e6) || !within(c->max, -1e6, 1e6) || c->max - c->min < 1e-9f) return 0;
        if (!within(c->initial, c->min, c->max)) return 0;
        for (uint32_t j = 0; j < i; j++)
            if (!strcmp(c->name, m->controls[j].name)) return 0;
    }
    m->pitched = !strcmp(m->controls[0].name, "pitch");
    m->timbre = m->pitched && m->control_count == 1 ? -1 : (int)m->control_count - 1;
    return 1;
}

static int read_units(smf_span units, smf_model *m) {
    if (!units.at) return 1;
    if (units.size != m->control_count * UNIT_BYTES) return 0;
    for (uint32_t i = 0; i < m->control_count; i++) {
        const smf_control *c = &m->controls[i];
        memcpy(m->units[i], units.at, sizeof m->units[i]);
        units.at += sizeof m->units[i];
        uint32_t is_logarithmic = next_u32(&units.at);
        if (m->units[i][sizeof m->units[i] - 1] || is_logarithmic > 1) return 0;
        if (is_logarithmic && (c->min < 1e-9f || c->max < 1.001f * c->min || (!i && m->pitched))) return 0;
        if (is_logarithmic) m->log_ranges[i] = logf(c->max / c->min);
    }
    return 1;
}

/* A phase, and a note's partials, follow the first control as a MIDI pitch. */
static int leads_with_midi_pitch(const smf_model *m) { return m->controls[0].min >= 0 && m->controls[0].max <= 127 && !m->log_ranges[0]; }

static int read_rising(smf_span floats, double low, double high, float *values) {
    if (!read_floats(floats, low, high, values)) return 0;
    for (size_t i = 1; i < floats.size / 4; i++)
        if (values[i] < values[i - 1] * 1.001f + 1e-4f) return 0;
    return 1;
}

static int read_swells(const smf_span *parts, smf_model *m) {
    smf_clock_design *clock = &m->clock;
    if (parts[SMF_RATES].size % 8 || parts[SMF_RATES].size > sizeof clock->swell_hz) return 0;
    clock->kind = SMF_BY_SWELLS;
    clock->swells = (uint32_t)parts[SMF_RATES].size / 8;
    return read_floats(parts[SMF_RATES], 0.001, 100, (float *)clock->swell_hz) &&
           m->tables[SMF_CONTOUR].width == SMF_NODE_HEAD + clock->swells * SMF_BANDS;
}

static int read_ages(const smf_span *parts, size_t ages, smf_model *m) {
    smf_clock_design *clock = &m->clock;
    size_t layer_bytes = parts[SMF_VELOCITIES].size;
    if (layer_bytes % 4 || !within(layer_bytes, 4, sizeof clock->velocities) || parts[SMF_TIMES].size != 4 * ages) return 0;
    clock->kind = SMF_BY_AGE;
    clock->layers = (uint32_t)layer_bytes / 4;
    return read_rising(parts[SMF_VELOCITIES], 1, 127, clock->velocities) && read_rising(parts[SMF_TIMES], 0, 1000, clock->ages) &&
           m->stride == 3 && m->pitched && leads_with_midi_pitch(m);
}

static int have_one_grid(const smf_table *first, const smf_table *second) { return !memcmp(first->sides, second->sides, sizeof first->sides); }

static int read_notes(const smf_span *parts, smf_model *m) {
    smf_clock_design *clock = &m->clock;
    const smf_table *courses = &m->tables[SMF_COURSES], *spectra = &m->tables[SMF_SPECTRA], *moves = &m->tables[SMF_MOVES];
    clock->rows = spectra->sides[0];
    return courses->width == clock->layers * sizeof(smf_course) / 4 && spectra->width == clock->layers * sizeof(smf_spectrum) &&
           have_one_grid(courses, spectra) && (!moves->width || moves->width == SMF_TAKE_FRAMES * SMF_TAKE_CHANNELS) && clock->rows > 1 &&
           parts[SMF_PITCHES].size == 4 * clock->rows && read_rising(parts[SMF_PITCHES], 0, 127, clock->pitches);
}

static int read_earlier_notes(const smf_span *parts, smf_model *m) {
    const smf_table *traits = &m->tables[SMF_TRAITS], *shapes = &m->tables[SMF_SHAPES];
    smf_span harmonics = parts[SMF_HARMONICS];
    return traits->width == m->clock.layers * SMF_TRAIT_COUNT && shapes->width == m->clock.layers * SMF_SHAPE_BYTES &&
           have_one_grid(traits, shapes) && harmonics.size == 4 && (m->partials.carried = next_u32(&harmonics.at)) <= SMF_LOW_HARMONICS;
}

static int patterns_fit(const smf_span *parts, const smf_model *m) {
    size_t sounds = parts[SMF_SOUNDS].size / sizeof(smf_sound), takes = parts[SMF_TAKES].size / sizeof(smf_take);
    size_t width = m->tables[SMF_MIXES].width;
    return parts[SMF_SOUNDS].size == sounds * sizeof(smf_sound) && parts[SMF_TAKES].size == takes * sizeof(smf_take) &&
           parts[SMF_TAKE_LEVELS].size == takes * SMF_ROWS * SMF_BANDS && width > smf_mix_head(m) && width - smf_mix_head(m) <= sounds;
}

/* Which sections may come together: a contour has swells and may have patterns, hits have patterns and keys, and
   notes have ages. */
static int read_stage(const smf_span *parts, smf_model *m) {
    int swells = parts[SMF_CONTOUR].at || parts[SMF_RATES].at, hits = parts[SMF_KEYS].at != NULL;
    int earlier = parts[SMF_SHAPES].at || parts[SMF_TRAITS].at || parts[SMF_HARMONICS].at;
    int notes = parts[SMF_COURSES].at || parts[SMF_SPECTRA].at || parts[SMF_MOVES].at || parts[SMF_PITCHES].at;
    int ages = earlier || notes || parts[SMF_VELOCITIES].at || parts[SMF_TIMES].at;
    int patterns = parts[SMF_MIXES].at || parts[SMF_SOUNDS].at || parts[SMF_TAKES].at || parts[SMF_TAKE_LEVELS].at;
    if (hits) m->clock.kind = SMF_BY_STRIKES;
    if (swells + hits + ages > 1 || (earlier && notes) || (patterns ? !(swells || hits) || !patterns_fit(parts, m) : hits)) return 0;
    if (!swells && !ages && !hits) return 1;
    m->stride = SMF_FULL_RATE / m->sample_rate;
    if (m->stride * m->sample_rate != SMF_FULL_RATE || m->stride < 2 || SMF_TICK % m->stride) return 0;
    if (hits) return parts[SMF_KEYS].size == sizeof m->patterns.keys && !m->pitched;
    if (swells) return read_swells(parts, m);
    return read_ages(parts, notes ? SMF_NOTE_AGES : SMF_AGES, m) && (notes ? read_notes(parts, m) : read_earlier_notes(parts, m));
}

/* Whether each table's sides and width account for its section, byte for byte. */
static int tables_fit(const smf_span *parts, const smf_model *m) {
    for (int t = 0; t < SMF_TABLES; t++) {
        const smf_table *table = &m->tables[t];
        uint64_t bytes = (uint64_t)table->width * VALUES[t].bytes;
        if (!parts[t].at) continue;
        for (uint32_t c = 0, axes = 0; c < table->controls; c++) {
            if (!within(table->sides[c], 1, SMF_MAX_SIDE) || (axes += table->sides[c] > 1) > SMF_MAX_AXES) return 0;
            bytes *= table->sides[c];
        }
        if (!bytes || bytes != parts[t].size || (t <= SMF_KNEES && table->width != 1)) return 0;
    }
    return m->tables[SMF_WARP].width < m->control_count && (!m->cues || m->tables[SMF_EVENTS].width % 3 == 1);
}

static void copy_contour(smf_span nodes, int16_t *values, smf_model *m) {
    for (size_t i = 0; i < nodes.size / 2; i++) {
        values[i] = (int16_t)(nodes.at[2 * i] + 256 * (nodes.at[2 * i + 1] & 127) - 256 * (nodes.at[2 * i + 1] & 128));
        if (i % m->tables[SMF_CONTOUR].width / SMF_BANDS == SMF_NODE_WIDTH / SMF_BANDS && values[i] > 0) m->channels = 2;
    }
}

static int check_traits(const float *traits, int count, smf_clock_design *clock) {
    for (int i = 0; i < count; i++)
        if (!within(traits[i], i == SMF_FADE ? 1 : i == SMF_NOISE_BALANCE ? -1 : 0, MOST_TRAITS[i])) return 0;
    clock->slowest_fade = fminf(clock->slowest_fade, traits[SMF_FADE]);
    return 1;
}

static int all_within(const float *values, size_t count, double low, double high) {
    while (count && within(values[count - 1], low, high)) count--;
    return !count;
}

static int check_notes(size_t count, smf_model *m) {
    smf_clock_design *clock = &m->clock;
    for (size_t node = 0; node < count; node++) {
        const smf_course *c = (const smf_course *)m->tables[SMF_COURSES].nodes + node;
        const smf_spectrum *bytes = (const smf_spectrum *)m->tables[SMF_SPECTRA].nodes + node;
        if (!check_traits(c->traits, SMF_NOTE_TRAITS, clock) || !all_within(c->levels, SMF_NOTE_AGES + 1, -200, 20) ||
            !all_within(c->scoops, SMF_NOTE_AGES, -200, 200) || !all_within(c->log_ratios, SMF_PARTIALS, -8, 8))
            return 0;
        clock->is_driven |= !c->traits[SMF_DECAY];
        for (int b = 0; b < SMF_RELEASE_AGES * SMF_BANDS; b++) clock->has_release |= bytes->release[b / SMF_BANDS][b % SMF_BANDS] > 0;
        for (int i = 0; i < SMF_PARTIALS; i++) clock->is_wide |= bytes->places[0][i] != bytes->places[0][0] || bytes->places[2][i] != 128;
        clock->is_wide |= c->traits[SMF_NOISE_WIDTH] > 0;
        if (clock->is_wide || c->traits[SMF_NOISE_BALANCE]) m->channels = 2;
    }
    return 1;
}

/* The widest values come first, so each table is aligned if `memory` is. Returns 0 if a value is out of range. */
static int copy_tables(const smf_span *parts, char **memory, smf_model *m) {
    for (int t = 0; t < SMF_TABLES; *memory += parts[t++].size) {
        m->tables[t].nodes = *memory;
        if (t == SMF_CONTOUR) copy_contour(parts[t], (int16_t *)*memory, m);
        else if (t > SMF_CONTOUR && parts[t].at) memcpy(*memory, parts[t].at, parts[t].size);
        else if (!read_floats(parts[t], VALUES[t].least, VALUES[t].most, (float *)*memory)) return 0;
    }
    m->clock.slowest_fade = MOST_TRAITS[SMF_FADE];
    for (size_t i = 0; i < parts[SMF_TRAITS].size / 4; i += SMF_TRAIT_COUNT)
        if (!check_traits((const float *)m->tables[SMF_TRAITS].nodes + i, SMF_TRAIT_COUNT, &m->clock)) return 0;
    return check_notes(parts[SMF_COURSES].size / sizeof(smf_course), m);
}

static int copy_patterns(const smf_span *parts, char **memory, smf_model *m) {
    smf_patterns *p = &m->patterns;
    size_t sounds = parts[SMF_SOUNDS].size / sizeof(smf_sound), takes = parts[SMF_TAKES].size / sizeof(smf_take);
    if (!(p->count = sounds)) return 1;
    p->sounds = (smf_sound *)*memory;
    p->takes = (smf_take *)(p->sounds + sounds);
    *memory = (char *)(p->takes + takes);
    if (!read_floats(parts[SMF_SOUNDS], -1e5, 1e5, (float *)p->sounds) || !read_floats(parts[SMF_TAKES], -1e3, 1e3, (float *)p->takes)) return 0;
    for (const smf_sound *s = p->sounds; s < p->sounds + sounds; s++) {
        if (s->first_take < 0 || s->takes < 1 || (size_t)s->first_take + (size_t)s->takes > takes) return 0;
        for (int b = 0; b < SMF_BANDS; b++) m->channels = s->widths[b] > 0 || s->balance ? 2 : m->channels;
        for (int i = 0; i < SMF_PARTIALS; i++)
            if (!within(s->log_hertz[i], -20, 20) || !within(s->log_decays[i], -20, 20) || s->onsets[i] < 0) return 0;
    }
    for (size_t key = 0; key < parts[SMF_KEYS].size; key++)
        if ((p->keys[key] = parts[SMF_KEYS].at[key]) >= sounds && p->keys[key] < SMF_KEY_SILENT) return 0;
    return 1;
}

/* The memory is zeros, so what follows ends it, and any names that a list of them lacks. */
static const char *copy_bytes(smf_span bytes, char **memory) {
    char *copy = bytes.size ? memcpy(*memory, bytes.at, bytes.size) : *memory;
    *memory += bytes.size + MOST_NAMES;
    return copy;
}

static void copy_names(smf_span text, char **memory, const char **names, int count) {
    names[0] = copy_bytes(text, memory);
    for (int i = 1; i < count; i++) names[i] = strchr(names[i - 1], 0) + 1;
}

smf_model *smf_model_load(const void *bytes, size_t size, const char **error) {
    return smf_model_load_as(bytes, size, SMF_INT8, error);
}

smf_model *smf_model_load_as(const void *bytes, size_t size, smf_precision precision, const char **error) {
    return smf_model_load_with(bytes, size, precision, NULL, error);
}

smf_model *smf_model_load_with(const void *bytes, size_t size, smf_precision precision, const smf_allocator *allocator,
                               const char **error) {
    smf_model head = {.kernels = smf_choose_kernels(), .precision = precision, .stride = 1, .channels = 1};
    if (allocator) head.allocator = *allocator;
    smf_span parts[SMF_PARTS] = {{0}}, body;
    uint32_t version;
    if ((*error = smf_open_file(bytes, size, &version, &body))) return NULL;
    if ((*error = version < 4 ? smf_find_earlier_parts(body, version, parts, head.tables) : smf_find_parts(body, parts, head.tables)))
        return NULL;
    *error = SMF_INCONSISTENT;
    if (!read_header(parts[SMF_HEAD], &head) || !read_controls(parts[SMF_CONTROLS], &head) || !read_units(parts[SMF_UNITS], &head) ||
        (head.phase_harmonics && !leads_with_midi_pitch(&head)) || !tables_fit(parts, &head) || !read_stage(parts, &head) ||
        !smf_weights_fit(parts[SMF_KEPT], parts[SMF_WEIGHTS], &head))
        return NULL;
    size_t count = smf_weight_count(&head), int8_bytes = precision == SMF_INT8 ? smf_weights_int8_size(&head) : 0, copied = 0;
    for (int table = 0; table < SMF_TABLES; table++) copied += parts[table].size;
    for (int part = SMF_SOUNDS; part < SMF_PARTS; part++) {
        if (part >= SMF_NOTES && parts[part].size > MAX_TEXT_BYTES) return NULL;
        copied += parts[part].size + MOST_NAMES;
    }

    smf_model *m = smf_allocate(&head.allocator, sizeof head + SMF_ALIGNMENT + 4 * count + int8_bytes + copied);
    *error = "there is not enough memory";
    if (!m) return NULL;
    *m = head;
    if (parts[SMF_HARMONICS].at && !smf_partials_design_init(&m->partials, m->controls[0].min, &m->allocator)) return smf_model_free(m), NULL;
    float *weights = smf_align(m + 1);
    char *int8_weights = (char *)(weights + count), *rest = int8_weights + int8_bytes;
    *error = "its weights are not all ordinary numbers";
    if (!smf_read_weights(parts[SMF_KEPT], parts[SMF_WEIGHTS], weights, int8_bytes ? int8_weights : NULL, m) ||
        !copy_patterns(parts, &rest, m) || !copy_tables(parts, &rest, m))
        return smf_model_free(m), NULL;
    m->patterns.levels = (const uint8_t *)copy_bytes(parts[SMF_TAKE_LEVELS], &rest);
    m->notes = copy_bytes(parts[SMF_NOTES], &rest);
    m->title = copy_bytes(parts[SMF_TITLE], &rest);
    m->credits = copy_bytes(parts[SMF_CREDITS], &rest);
    copy_names(parts[SMF_CORNERS], &rest, m->corners, SMF_MAX_CORNERS);
    copy_names(parts[SMF_KEY_NAMES], &rest, m->patterns.key_names, MOST_NAMES);
    if (m->clock.kind) smf_bank_design_init(&m->bank);
    for (int byte = 1; byte < 256; byte++) m->clock.roots[byte] = powf(10, (float)(byte - 255) * SHARE_STEP_DB / 40);
    for (int b = 0; b < SMF_BANDS; b++) m->clock.band_shares[b] = 10 * log10f((smf_band_hz(b + 1) - smf_band_hz(b - 1)) / SMF_FULL_RATE);
    for (int level = 0; level < SMF_LEVELS; level++) {
        double companded = level * (2.0 / (SMF_LEVELS - 1)) - 1;
        m->expanded[level] = (float)copysign((pow(SMF_LEVELS, fabs(companded)) - 1) / (SMF_LEVELS - 1), companded);
    }
    *error = NULL;
    return m;
}

void smf_model_free(smf_model *model) {
    if (!model) return;
    smf_release(model->partials.wave_samples);
    smf_release(model->grains);
    smf_release(model);
}
