// The strip above the views: the work in hand, why it ended, or the next thing to do.

import { offerButton } from "./advice.js";
import { buildMesh, changedCorners, settleCorners, undoCorners } from "./corners.js";
import { byId, fill } from "./dom.js";
import { LETTERS, buildName, timeLeft } from "./names.js";
import { isBusy } from "./orders.js";

const NEXT = {
  dataset: ["The recordings have not been read. Build shows them."],
  gan: ["Next, the GAN learns your recordings.", "Train the GAN"],
  explore: ["Next, the GAN offers candidate sounds.", "Draw candidates"],
  mesh: ["Next, choose the corners in Explore and build the mesh."],
  rnn: ["Next, the model learns the mesh.", "Train the model"],
};
const LABELLED_MESH = ["Next, the mesh fills in between your labelled recordings.", "Build the mesh"];
const DOING = {
  dataset: "Reading the recordings",
  augment: "Making more takes",
  gan: "Training the GAN",
  explore: "Drawing candidates",
  mesh: "Building the mesh",
  rnn: "Training the model",
  report: "Comparing it with the recordings",
};
let shown; // the state, for buttons that outlive the one that they were made in

function ofCorners({ run, job }, changed) {
  const which = `${changed.length > 1 ? "corners" : "corner"} ${changed.map((index) => LETTERS[index]).join(", ")}`;
  const text = run.mesh ? `The mesh lacks your change to ${which}, and so does any model trained on it.` : "Next, build the mesh with your corners.";
  const offers = [{ label: "Undo", act: () => undoCorners(shown) }, { label: "Build the mesh", isMain: true, act: () => buildMesh(shown) }];
  return { text: job?.stopped ? `Stopped. ${text}` : text, offers };
}

function afterStop({ run, job }) {
  const { route, request: { ask, force, ...request } } = job?.stopped ? job : { route: "build", request: {} };
  const what = route === "build" ? `The ${buildName(request.preset ?? run.preset)}` : DOING[job.stage === "rnn" && run.done.includes("rnn") ? "report" : job.stage];
  const kept = job?.stage === "mesh" && run.mesh ? " The mesh is as it was." : "";
  return { text: `${what} was stopped before its end.${kept}`, offers: [{ label: "Go on", isMain: true, route, request }] };
}

function nextStep({ run }) {
  const stage = run.next?.stage, [text, label] = run.labelled && stage === "mesh" ? LABELLED_MESH : (NEXT[stage] ?? []);
  return { text, offers: label ? [{ label, isMain: true, route: "start", request: { stage } }] : [] };
}

/** What to say, and its buttons. Build has its own way to go on, so no single step is offered there. */
function news(state, view) {
  const { run, job } = state;
  if (isBusy(state)) {
    const text = DOING[run.status?.stage] ?? (job?.lines.length ? "Finishing" : "Starting");
    return { text, offers: job?.running ? [{ label: "Stop", route: "stop" }] : [] };
  }
  if (job?.error) return job.worded;
  if (!run || view === "start") return {};
  const changed = run.done.includes("explore") ? changedCorners(state) : [];
  if (changed.length) return ofCorners(state, changed);
  if (job?.stopped || run.unfinished) return afterStop(state);
  return view === "building" ? {} : nextStep(state);
}

export function showStep(state, view) {
  if ((shown = state).run) settleCorners(state);
  const { text = "", offers = [] } = news(state, view), status = state.run?.status, busy = isBusy(state);
  byId("step").hidden = !text;
  byId("step").classList.toggle("failed", !busy && Boolean(state.job?.error));
  if (byId("step-title").textContent !== text) byId("step-title").textContent = text; // it is read aloud
  byId("step-time").textContent = timeLeft(status?.seconds_left);
  byId("step-progress").hidden = !busy;
  byId("step-progress").value = status?.share ?? 0; // a bar that swung to and fro would take time from the build
  fill(byId("step-offers"), offers.map((offer) => offerButton(offer)));
}
