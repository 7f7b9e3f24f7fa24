// The corners that the user has assigned and the mesh does not have yet. They are kept as changes to the run's own.

import { isCandidate } from "./names.js";
import { announce, isBusy, order } from "./orders.js";
import { keep, recall } from "./source.js";

/** Those of the mesh that is being built, or else of the one that there is. */
const ownCorners = ({ run, job }) => (job?.running && job.request.corners) || run.corners;

/** By corner. A candidate's number lasts only as long as its map. */
function changes({ run }) {
  const { assigned = {}, map } = recall("corners") ?? {};
  return Object.fromEntries(Object.entries(assigned).filter(([, id]) => map === run.map || !isCandidate(id)));
}

const keepChanges = ({ run }, assigned) => keep("corners", { assigned, map: run.map });

export function wantedCorners(state) {
  const { labelled, controls } = state.run, assigned = changes(state);
  return Array.from({ length: labelled || !controls.length ? 0 : 2 ** controls.length }, (_, index) => assigned[index] ?? ownCorners(state)[index]);
}

/** Their numbers. */
export const changedCorners = (state) => wantedCorners(state).flatMap((id, index) => (id === ownCorners(state)[index] ? [] : [index]));

export function changeCorner(state, index, id) {
  keepChanges(state, { ...changes(state), [index]: id });
  announce();
}

export function undoCorners(state) {
  keepChanges(state, {});
  announce();
}

/** What a finished mesh has is no longer a change. */
export function settleCorners(state) {
  const all = Object.entries(changes(state)), left = all.filter(([index, id]) => id !== state.run.corners[index]);
  if (state.run.mesh && !isBusy(state) && left.length < all.length) keepChanges(state, Object.fromEntries(left));
}

export const buildMesh = (state) => order("start", { stage: "mesh", corners: state.run.labelled ? null : wantedCorners(state) });
