// VST3 carries MIDI controllers as hidden parameters, 130 to a channel: the usual 128, then pressure and bend.
#pragma once

// Where one stands before any message, from 0 to 1. A host that sends these changes neither level nor tuning.
inline double controller_at_rest(unsigned index) {
    enum { VOLUME = 7, BALANCE, PAN = 10, EXPRESSION, SLIDE = 74, FIRST_SELECTOR = 98, LAST_SELECTOR = 101, BEND = 129 };
    const unsigned controller = index % 130;
    if (controller == BEND) return 0.5;
    if (controller == BALANCE || controller == PAN || controller == SLIDE) return 64 / 127.0;
    const bool selects = controller >= FIRST_SELECTOR && controller <= LAST_SELECTOR; // 127 is no RPN or NRPN
    return controller == VOLUME || controller == EXPRESSION || selects;
}
