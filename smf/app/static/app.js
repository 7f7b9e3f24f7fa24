// Follows the run's state, and shows one view of it.

import { recordChannels } from "./audio.js";
import { build } from "./build.js";
import { byId, complain, isPlain, setOn } from "./dom.js";
import { explore } from "./explore.js";
import { offerModel } from "./exports.js";
import { mesh } from "./mesh.js";
import { isBusy } from "./orders.js";
import { showBand } from "./pictures.js";
import { play } from "./play.js";
import { getJson, isServed, keepFor, recall } from "./source.js";
import { start } from "./start.js";
import { showStep } from "./step.js";

const VIEWS = { start, building: build, explore, mesh, play };
const AFTER_STAGE = { mesh: "mesh", rnn: "building" };
const tabs = document.querySelectorAll("[data-view]");
let state, current, drawn, lost;
let updates = Promise.resolve(); // one at a time, since a view may wait for its sounds

/** The address may name a view, and after a slash one of the run's earlier models. */
function wantedView() {
  const [named] = location.hash.slice(1).split("/"), { run, model } = state;
  if (isServed && (named === "start" || !(run || model))) return "start";
  if (!run) return "play";
  if (Object.hasOwn(VIEWS, named)) return named;
  if (state.from_folder) return "building";
  return isBusy(state) || !run.done.includes("explore") ? "building" : model?.current ? "play" : run.mesh ? "mesh" : "explore";
}

async function showView() {
  const name = wantedView(), view = VIEWS[name], lack = view.lacks?.(state);
  if (state.run && !location.hash) history.replaceState(null, "", `#${name}`);
  const { run, model, job } = state;
  const key = JSON.stringify([name, location.hash, { ...run, status: run?.status?.stage }, model, job?.running, job?.lines, recall("corners")]);
  showStep(state, name);
  if (key === drawn) return;
  if (name !== current || lack) VIEWS[current]?.leave?.();
  [current, drawn] = [name, key];
  for (const tab of tabs) {
    setOn(tab, tab.dataset.view === name);
    byId(tab.dataset.view).hidden = tab.dataset.view !== name;
  }
  byId("back").hidden = name !== "start" || Boolean(run) || !model;
  const note = byId(name).querySelector(".empty"), fresh = !byId(name).dataset.ready;
  note.textContent = lack || (fresh ? "Loading…" : "");
  if (lack) return;
  await view.update(state);
  note.textContent = "";
  byId(name).dataset.ready = "yes";
}

function take(next) {
  const ended = state?.job?.running && next.job?.running === false;
  state = next;
  if (ended) complain(null); // such as that it was still running
  if (ended && !state.job.error && !state.job.stopped && AFTER_STAGE[state.job.stage]) location.hash = AFTER_STAGE[state.job.stage];
  keepFor(state.key ?? state.name);
  document.title = [state.name, "Sound Model Factory"].filter(Boolean).join(" · ");
  byId("name").textContent = state.name || "Start";
  document.querySelector("nav").hidden = !state.run;
  byId("home").hidden = !isServed || !state.name;
  byId("record").hidden = !state.name;
  byId("export").hidden = !isServed || !state.model;
  if (state.model) offerModel(state.model);
  showBand(Math.max(state.run?.full_rate ?? 0, state.model?.full_rate ?? 0, 16_000));
  recordChannels(state.model?.channels ?? 1);
  updates = updates.then(showView).catch(complain);
}

async function poll() {
  try {
    const before = state, next = await getJson("state");
    if (lost) drawn = null; // what failed to load meanwhile is tried again
    if (state?.job === before?.job) take(next); // or else an order has brought later news
    if (lost) complain((lost = null));
  } catch (error) {
    complain((lost = error));
  }
  if (isServed && (!state || state.run)) setTimeout(poll, state && isBusy(state) ? 700 : 1500);
}

for (const tab of tabs) tab.onclick = () => (location.hash = tab.dataset.view);
addEventListener("hashchange", () => state && take(state));
addEventListener("state", (event) => take(event.detail ?? state));
addEventListener("keydown", (event) => {
  const usable = current && !byId(current).querySelector(".empty").textContent && !document.querySelector("dialog[open]");
  if (usable && isPlain(event) && VIEWS[current].keyDown?.(event)) event.preventDefault();
});
// The second click of a double one would undo the first, or fall on whatever has taken the button's place.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button") || event.target.closest("#keys, #hold, #listen")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
// A clicked button gives the focus back, so that Space and the letters stay with the instrument.
addEventListener("click", (event) => event.detail && !event.target.closest("dialog, #corners") && event.target.closest("button")?.blur());
poll();
