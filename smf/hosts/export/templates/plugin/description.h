/* All that sets one plug-in apart from another. Each export writes the definitions, so the rest is compiled once. */
#ifndef PLUGIN_DESCRIPTION_H
#define PLUGIN_DESCRIPTION_H

#include "smf.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PLUGIN_MOST_PARAMETERS 32
#define PLUGIN_MOST_EVENTS 4096 /* in one block */
#define PLUGIN_VARIATION (-1) /* the two parameters that are not the engine's */
#define PLUGIN_SYNC (-2)

typedef enum {
    PLUGIN_PLAIN, PLUGIN_LOGARITHMIC, PLUGIN_PERCENT, PLUGIN_MILLISECONDS, PLUGIN_DECIBELS, PLUGIN_WHOLE, PLUGIN_SWITCH,
    PLUGIN_NOTE_VALUE /* an index of plugin_note_values */
} plugin_scale;

typedef struct {
    const char *symbol, *name, *unit;
    float min, max, initial;
    int moves;
    plugin_scale scale;
} plugin_parameter;

typedef struct {
    const char *name;
    double bars, quarters; /* their sum is its length */
} plugin_note_value;

extern const char plugin_title[], plugin_maker[], plugin_notice[], plugin_uri[], plugin_dotted_id[], plugin_model[];
extern const uint16_t plugin_wide_title[64]; /* UTF-16 */
extern const uint32_t plugin_number, plugin_version, plugin_parameter_count;
extern const size_t plugin_model_size;
extern const plugin_parameter plugin_parameters[];
extern const plugin_note_value plugin_note_values[];

#ifdef __cplusplus
}
#endif
#endif
