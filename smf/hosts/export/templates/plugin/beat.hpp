// Where a host is in its bar, and what that means for a note value that is counted from each bar line.
#pragma once

#include <cmath>

#include "description.h"

struct Beat {
    double tempo, bar, at; // in quarter notes: a second, in a bar, and since the bar began. `at` is NAN while stopped

    void advance(double seconds) { at += seconds * tempo; }

    void sync(smf_player *player, const plugin_note_value &value) const {
        const double length = value.bars * bar + value.quarters;
        if (!(length > 0 && bar > 0 && tempo > 0)) return smf_player_sync(player, 0, -1);
        const double lengths = (at - bar * std::floor(at / bar)) / length;
        smf_player_sync(player, float(tempo / length), std::isfinite(lengths) ? float(lengths - std::floor(lengths)) : -1);
    }
};
