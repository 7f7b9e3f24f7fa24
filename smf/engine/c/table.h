/* A table holds values at the nodes of an even grid over the controls. Every table is read through smf_cell_at. */
#ifndef SMF_TABLE_H
#define SMF_TABLE_H

#include "numbers.h"
#include "smf.h"

#define SMF_MAX_AXES 4 /* the most controls that one table varies with */
#define SMF_MAX_CORNERS (1 << SMF_MAX_AXES)

typedef struct {
    uint32_t controls, sides[SMF_MAX_CONTROLS]; /* a side is 1 where the table does not vary */
    uint32_t width;                             /* values a node; 0 if the model lacks the table */
    const void *nodes;                          /* the last control's come one after another */
} smf_table;

/* The nodes around a position. Bit i of a corner's number is the far side of the i-th axis that varies. */
typedef struct {
    size_t axes, corners, nodes[SMF_MAX_CORNERS];
    float shares[SMF_MAX_AXES], weights[SMF_MAX_CORNERS];
} smf_cell;

/* For a position from 0 to 1 on a row of `count` nodes, two or more: the node before it, and how far past that. */
static inline size_t smf_node_before(float position, uint32_t count, float *share) {
    size_t cell = (size_t)smf_clamp(position * (count - 1), 0, count - 2.0f);
    *share = position * (count - 1) - cell;
    return cell;
}

/* The entry before `value` in a rising list, and how far it is to the next, which is 0 past either end. */
static inline size_t smf_bracket(const float *list, size_t count, float value, int logarithmic, float *share) {
    size_t at = 0;
    while (at + 1 < count && list[at + 1] <= value) at++;
    if (at + 1 == count || value <= list[at]) *share = 0;
    else *share = logarithmic ? logf(value / list[at]) / logf(list[at + 1] / list[at]) : (value - list[at]) / (list[at + 1] - list[at]);
    return at;
}

static inline void smf_cell_at(const smf_table *table, const float *position, smf_cell *cell) {
    cell->axes = cell->nodes[0] = 0;
    cell->weights[0] = 1;
    cell->corners = 1;
    for (uint32_t c = 0; c < table->controls; c++) {
        if (table->sides[c] < 2) continue;
        float share;
        size_t before = smf_node_before(position[c], table->sides[c], &share);
        for (size_t near = 0, far = cell->corners; near < cell->corners; near++, far++) {
            cell->nodes[near] = cell->nodes[near] * table->sides[c] + before;
            cell->nodes[far] = cell->nodes[near] + 1;
            cell->weights[far] = cell->weights[near] * share;
            cell->weights[near] *= 1 - share;
        }
        cell->shares[cell->axes++] = share;
        cell->corners *= 2;
    }
}

/* One of the values of a table of floats. It is blended an axis at a time, so that equal nodes give it exactly. */
static inline float smf_table_at(const smf_table *table, const float *position, size_t value) {
    float values[SMF_MAX_CORNERS] = {0};
    smf_cell cell;
    smf_cell_at(table, position, &cell);
    for (size_t i = 0; i < cell.corners; i++) values[i] = ((const float *)table->nodes)[cell.nodes[i] * table->width + value];
    for (size_t half = cell.corners / 2, axis = cell.axes - 1; half; half /= 2, axis--)
        for (size_t i = 0; i < half; i++) values[i] += cell.shares[axis] * (values[half + i] - values[i]);
    return values[0];
}

#endif
