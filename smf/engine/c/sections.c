#include "sections.h"

#include "smf.h"

enum { PREFIX_BYTES = 16, CONTROL_COUNT_AT = 12 };

static const char TAGS[SMF_PARTS][5] = {"HEAD", "CTRL", "KEPT", "WGHT", "SMAP", "FMAP", "knee", "SWEL", "AGES", "note", "name", "corn", "cred"};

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

static const char *check_prefix(const uint8_t *bytes, size_t size) {
    if (size < PREFIX_BYTES || memcmp(bytes, "\x89SMF", 4)) return "it is not a Sound Model Factory model";
    const uint8_t *at = bytes + 4;
    uint32_t version = next_u32(&at), stated_size = next_u32(&at), crc = next_u32(&at);
    if (version > SMF_NEWEST_FORMAT) return "it was made by a newer smf, so upgrade to play it";
    if (size < stated_size) return "it is cut short, so copy it again";
    if (size > stated_size || crc != checksum(at, size - PREFIX_BYTES))
        return "it is damaged (wrong checksum), so copy it again";
    return version < 1 ? SMF_INCONSISTENT : NULL;
}

/* Moves so many bytes from the front of `rest` to `part`, or returns 0 if there are fewer. */
static int take(smf_span *rest, uint64_t size, smf_span *part) {
    if (size > rest->size) return 0;
    *part = (smf_span){rest->at, (size_t)size};
    *rest = (smf_span){rest->at + size, rest->size - (size_t)size};
    return 1;
}

/* Formats 1 and 2 have a fixed order, and only 2 has a scatter map. */
static int find_fixed(smf_span rest, int version, smf_span *parts) {
    smf_span sizes;
    if (!take(&rest, SMF_HEAD_BYTES, &parts[SMF_HEAD]) || !take(&rest, version > 1 ? 8 : 4, &sizes)) return 0;
    const uint8_t *at = parts[SMF_HEAD].at + CONTROL_COUNT_AT;
    uint64_t controls = next_u32(&at), notes = next_u32(&sizes.at), side = version > 1 ? next_u32(&sizes.at) : 0;
    return side < 1 << 16 && take(&rest, controls * SMF_CONTROL_BYTES, &parts[SMF_CONTROLS]) &&
           take(&rest, notes, &parts[SMF_NOTES]) && take(&rest, rest.size - 4 * side * side, &parts[SMF_WEIGHTS]) &&
           take(&rest, rest.size, &parts[SMF_SCATTER]);
}

const char *smf_find_parts(const uint8_t *bytes, size_t size, smf_span parts[SMF_PARTS]) {
    const char *error = check_prefix(bytes, size);
    if (error) return error;
    smf_span rest = {bytes + PREFIX_BYTES, size - PREFIX_BYTES}, label, body;
    if (bytes[4] <= SMF_FORMAT_VERSION) return find_fixed(rest, bytes[4], parts) ? NULL : SMF_INCONSISTENT;
    while (rest.size) {
        if (!take(&rest, 8, &label)) return SMF_INCONSISTENT;
        const uint8_t *length = label.at + 4;
        if (!take(&rest, next_u32(&length), &body)) return SMF_INCONSISTENT;
        int part = 0;
        while (part < SMF_PARTS && memcmp(label.at, TAGS[part], 4)) part++;
        if (part < SMF_PARTS && parts[part].at) return SMF_INCONSISTENT;
        if (part < SMF_PARTS) parts[part] = body;
        else if (label.at[0] < 'a' || label.at[0] > 'z') return "it needs a newer smf, so upgrade to play it";
    }
    return NULL;
}
