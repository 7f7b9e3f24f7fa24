// The strip that says what the run needs next, starts it, and shows its progress.

import { byId, complain } from "./dom.js";
import { post } from "./source.js";

const STEPS = {
  dataset: ["The run has no recordings yet. In a terminal:"],
  gan: ["Next, the GAN learns your recordings.", "Train the GAN"],
  explore: ["Next, the GAN offers candidate sounds.", "Draw candidates"],
  mesh: ["Next, choose four corners in Explore and build the mesh."],
  rnn: ["Next, the RNN learns the mesh.", "Train the RNN"],
};
let lastRequest = null;

/** Tells the app at once, through an event, what the server now says. */
async function tell(path, request) {
  complain(null);
  await post(path, request).then((detail) => dispatchEvent(new CustomEvent("state", { detail })), complain);
}

export const start = (request) => tell("start", (lastRequest = request));

export function showStep({ run, job }) {
  const running = Boolean(job?.running), failed = !running && job?.error;
  let [title, action] = STEPS[run?.next?.stage] ?? [];
  let request = { stage: run?.next?.stage };
  if (failed && lastRequest && failed.includes("--force")) [action, request] = ["Discard it and go on", { ...lastRequest, force: true }];
  byId("step").hidden = !(running || failed || title);
  byId("step-title").textContent = running ? job.title : failed || title;
  byId("step-command").textContent = running || failed ? "" : (run?.next?.command ?? "");
  byId("step-progress").hidden = byId("step-stop").hidden = !running;
  if (running && job.share !== null) byId("step-progress").value = job.share;
  else byId("step-progress").removeAttribute("value");
  Object.assign(byId("step-start"), { hidden: running || !action, textContent: action, onclick: () => start(request) });
}

byId("step-stop").onclick = () => tell("stop");
