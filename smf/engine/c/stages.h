/* Reads the sections of a model file that describe an output stage. Each `read` checks a section's head and size,
   and leaves the span at its tables. Each `copy` takes those into memory of that size, which is aligned for floats.
   All return 0 for a section that cannot be played. */
#ifndef SMF_STAGES_H
#define SMF_STAGES_H

#include "model.h"
#include "sections.h"

int smf_read_contour(smf_span *section, smf_model *model);
void smf_copy_contour(smf_span tables, int16_t *memory, smf_model *model);

int smf_read_note_table(smf_span *section, smf_model *model);
int smf_copy_note_table(smf_span tables, float *memory, smf_model *model);

#endif
