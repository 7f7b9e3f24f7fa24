#include "sections.h"

enum { PREFIX_BYTES = 16 };

static const char *const TAGS[SMF_PARTS] = {"SMAP", "FMAP", "knee", "EVNT", "WARP", "MIXS", "TRAI", "CRSE", "BAND", "SHAP", "SPEC", "MOVE",
                                            "HEAD", "CTRL", "UNIT", "KEPT", "WGHT", "RATE", "VELO", "TIME", "HARM", "PITC", "SNDS", "TAKE",
                                            "LVLS", "KEYS", "note", "pads", "name", "corn", "cred"};

/* zlib's CRC-32. */
static uint32_t checksum(const uint8_t *bytes, size_t size) {
    uint32_t table[256], crc = 0xFFFFFFFFu;
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xEDB88320u : 0);
    }
    for (size_t i = 0; i < size; i++) crc = table[(crc ^ bytes[i]) & 255] ^ crc >> 8;
    return ~crc;
}

const char *smf_open_file(const uint8_t *bytes, size_t size, uint32_t *version, smf_span *body) {
    if (size < PREFIX_BYTES || memcmp(bytes, "\x89SMF", 4)) return "it is not a Sound Model Factory model";
    const uint8_t *at = bytes + 4;
    *version = next_u32(&at);
    uint32_t stated_size = next_u32(&at), crc = next_u32(&at);
    if (*version > SMF_NEWEST_FORMAT) return "it was made by a newer smf, so upgrade to play it";
    if (size < stated_size) return "it is cut short, so copy it again";
    if (size > stated_size || crc != checksum(at, size - PREFIX_BYTES))
        return "it is damaged (wrong checksum), so copy it again";
    *body = (smf_span){at, size - PREFIX_BYTES};
    return *version < 1 ? SMF_INCONSISTENT : NULL;
}

const char *smf_find_sections(smf_span rest, const char *const tags[SMF_PARTS], smf_span parts[SMF_PARTS]) {
    smf_span label, body;
    while (rest.size) {
        if (!take(&rest, 8, &label)) return SMF_INCONSISTENT;
        const uint8_t *length = label.at + 4;
        if (!take(&rest, next_u32(&length), &body)) return SMF_INCONSISTENT;
        int part = 0;
        while (part < SMF_PARTS && (!tags[part] || memcmp(label.at, tags[part], 4))) part++;
        if (part < SMF_PARTS && parts[part].at) return SMF_INCONSISTENT;
        if (part < SMF_PARTS) parts[part] = body;
        else if (label.at[0] < 'a' || label.at[0] > 'z') return "it needs a newer smf, so upgrade to play it";
    }
    return NULL;
}

const char *smf_find_parts(smf_span body, smf_span parts[SMF_PARTS], smf_table tables[SMF_TABLES]) {
    const char *error = smf_find_sections(body, TAGS, parts);
    uint32_t controls = stated_controls(parts[SMF_HEAD]);
    for (int t = 0; !error && t < SMF_TABLES; t++) {
        smf_span sizes;
        if (!parts[t].at) continue;
        if (!take(&parts[t], 4 * controls + 4, &sizes)) return SMF_INCONSISTENT;
        tables[t].controls = controls;
        for (uint32_t c = 0; c < controls; c++) tables[t].sides[c] = next_u32(&sizes.at);
        tables[t].width = next_u32(&sizes.at);
    }
    return error;
}
