/* Finds today's parts and tables in a file of format 1, 2 or 3. Their tables vary with the first two controls only. */
#include "sections.h"

enum { MAX_SIDE = 64 };

/* SWEL and AGES each hold several of today's parts. */
static const char *const TAGS[SMF_PARTS] = {
    [SMF_SCATTER] = "SMAP", "FMAP", "knee", [SMF_CONTOUR] = "SWEL", "AGES", [SMF_HEAD] = "HEAD", "CTRL",
    [SMF_KEPT] = "KEPT", "WGHT", [SMF_NOTES] = "note", [SMF_TITLE] = "name", "corn", "cred"};

/* Formats 1 and 2 have a fixed order, and only 2 has a scatter map. */
static int find_fixed(smf_span rest, uint32_t version, smf_span *parts) {
    smf_span sizes;
    if (!take(&rest, SMF_HEAD_BYTES, &parts[SMF_HEAD]) || !take(&rest, version > 1 ? 8 : 4, &sizes)) return 0;
    uint64_t controls = stated_controls(parts[SMF_HEAD]), notes = next_u32(&sizes.at), side = version > 1 ? next_u32(&sizes.at) : 0;
    return side < 1 << 16 && take(&rest, controls * SMF_CONTROL_BYTES, &parts[SMF_CONTROLS]) &&
           take(&rest, notes, &parts[SMF_NOTES]) && take(&rest, rest.size - 4 * side * side, &parts[SMF_WEIGHTS]) &&
           take(&rest, rest.size, &parts[SMF_SCATTER]);
}

static int square(uint32_t side, uint32_t width, smf_table *table) {
    *table = (smf_table){2, {side, side}, width, NULL};
    return within(side, 2, MAX_SIDE);
}

static int split_swells(smf_span *parts, smf_table *tables) {
    smf_span sizes;
    if (!take(&parts[SMF_CONTOUR], 8, &sizes)) return 0;
    uint32_t side = next_u32(&sizes.at), swells = next_u32(&sizes.at);
    return take(&parts[SMF_CONTOUR], (uint64_t)8 * swells, &parts[SMF_RATES]) &&
           square(side, SMF_NODE_HEAD + swells * SMF_BANDS, &tables[SMF_CONTOUR]);
}

static int split_ages(smf_span *parts, smf_table *tables) {
    smf_span *rest = &parts[SMF_SHAPES], sizes, warp;
    if (!take(rest, 8, &sizes) || !take(rest, 4, &parts[SMF_HARMONICS]) || !take(rest, 4, &warp)) return 0;
    uint32_t pitches = next_u32(&sizes.at), layers = next_u32(&sizes.at), side = next_u32(&warp.at);
    tables[SMF_TRAITS] = (smf_table){2, {pitches, 2}, layers * SMF_TRAIT_COUNT, NULL};
    tables[SMF_SHAPES] = (smf_table){2, {pitches, 2}, layers * SMF_SHAPE_BYTES, NULL};
    return pitches > 1 && square(side, 1, &tables[SMF_WARP]) && take(rest, (uint64_t)4 * layers, &parts[SMF_VELOCITIES]) &&
           take(rest, 4 * SMF_AGES, &parts[SMF_TIMES]) && take(rest, 4 * side * side, &parts[SMF_WARP]) &&
           take(rest, (uint64_t)pitches * 2 * 4 * tables[SMF_TRAITS].width, &parts[SMF_TRAITS]);
}

const char *smf_find_earlier_parts(smf_span body, uint32_t version, smf_span parts[SMF_PARTS], smf_table tables[SMF_TABLES]) {
    const char *error = version > SMF_FORMAT_VERSION ? smf_find_sections(body, TAGS, parts) : NULL;
    if (error) return error;
    int fits = version > SMF_FORMAT_VERSION || find_fixed(body, version, parts);
    for (int map = SMF_SCATTER; map <= SMF_KNEES; map++)
        if (parts[map].size) fits &= square((uint32_t)sqrt(parts[map].size / 4.0), 1, &tables[map]);
        else parts[map].at = NULL;
    if (parts[SMF_CONTOUR].at) fits &= split_swells(parts, tables);
    if (parts[SMF_SHAPES].at) fits &= split_ages(parts, tables);
    for (int t = 0; t < SMF_TABLES; t++) fits &= tables[t].controls <= stated_controls(parts[SMF_HEAD]);
    return fits ? NULL : SMF_INCONSISTENT;
}
