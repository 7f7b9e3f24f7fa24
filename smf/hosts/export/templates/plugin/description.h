/* All that sets one plug-in apart from another. Each export writes the definitions, so the rest is compiled once. */
#ifndef PLUGIN_DESCRIPTION_H
#define PLUGIN_DESCRIPTION_H

#include "smf.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PLUGIN_MOST_PARAMETERS 32
#define PLUGIN_MOST_EVENTS 4096 /* in one block */
#define PLUGIN_VARIATION (-1) /* the one parameter that is not the engine's */

typedef enum {
    PLUGIN_PLAIN, PLUGIN_LOGARITHMIC, PLUGIN_PERCENT, PLUGIN_MILLISECONDS, PLUGIN_DECIBELS, PLUGIN_WHOLE, PLUGIN_SWITCH
} plugin_scale;

typedef struct {
    const char *symbol, *name, *unit;
    float min, max, initial;
    int moves;
    plugin_scale scale;
} plugin_parameter;

extern const char plugin_title[], plugin_maker[], plugin_notice[], plugin_uri[], plugin_dotted_id[], plugin_model[];
extern const uint16_t plugin_wide_title[64]; /* UTF-16 */
extern const uint32_t plugin_number, plugin_version, plugin_parameter_count;
extern const size_t plugin_model_size;
extern const plugin_parameter plugin_parameters[];

#ifdef __cplusplus
}
#endif
#endif
