/* What DPF must know when it is compiled. The names are variables, so that one build of it serves every model. */
#ifndef DISTRHO_PLUGIN_INFO_H_INCLUDED
#define DISTRHO_PLUGIN_INFO_H_INCLUDED

#include "description.h"

#define DISTRHO_PLUGIN_NAME plugin_title
#define DISTRHO_PLUGIN_URI plugin_uri
#define DISTRHO_PLUGIN_CLAP_ID plugin_dotted_id
#define DISTRHO_PLUGIN_CLAP_FEATURES "instrument", "synthesizer", "stereo"
#define DISTRHO_PLUGIN_VST3_CATEGORIES "Instrument|Synth|Stereo"

#define DISTRHO_PLUGIN_NUM_INPUTS 0
#define DISTRHO_PLUGIN_NUM_OUTPUTS 2
#define DISTRHO_PLUGIN_IS_SYNTH 1
#define DISTRHO_PLUGIN_IS_RT_SAFE 1
#define DISTRHO_PLUGIN_WANT_LATENCY 1
#define DISTRHO_PLUGIN_WANT_TIMEPOS 1

// VST3 carries MIDI controllers as hidden parameters, 130 to a channel: the usual 128, then pressure and bend.
// Where one stands before any message, from 0 to 1. A host that sends these changes neither level nor tuning.
inline double controller_at_rest(unsigned index) {
    enum { VOLUME = 7, BALANCE, PAN = 10, EXPRESSION, SLIDE = 74, FIRST_SELECTOR = 98, LAST_SELECTOR = 101, BEND = 129 };
    const unsigned controller = index % 130;
    if (controller == BEND) return 0.5;
    if (controller == BALANCE || controller == PAN || controller == SLIDE) return 64 / 127.0;
    const bool selects = controller >= FIRST_SELECTOR && controller <= LAST_SELECTOR; // 127 is no RPN or NRPN
    return controller == VOLUME || controller == EXPRESSION || selects;
}

#endif
