// Follows the run's state, and shows one view of it.

import { byId, complain, isPlain, setOn } from "./dom.js";
import { explore } from "./explore.js";
import { mesh } from "./mesh.js";
import { play } from "./play.js";
import { recordChannels } from "./recorder.js";
import { getJson, isServed } from "./source.js";
import { showBand } from "./spectrogram.js";
import { showStep } from "./steps.js";

const VIEWS = { explore, mesh, play };
const AFTER_STAGE = { mesh: "mesh", rnn: "play" };
const tabs = document.querySelectorAll("[data-view]");
let state, current, drawn, lost;
let updates = Promise.resolve(); // one at a time, since a view may wait for its sounds

function wantedView() {
  const named = location.hash.slice(1);
  if (!state.run) return "play";
  if (Object.hasOwn(VIEWS, named)) return named;
  return current ?? (state.model?.current ? "play" : state.run.mesh ? "mesh" : "explore");
}

async function showView() {
  const name = wantedView(), view = VIEWS[name], lack = view.lacks(state);
  const key = JSON.stringify([name, state.run, state.model, state.job?.running]);
  if (key === drawn) return;
  if (name !== current || lack) VIEWS[current]?.leave();
  [current, drawn] = [name, key];
  for (const tab of tabs) {
    setOn(tab, tab.dataset.view === name);
    byId(tab.dataset.view).hidden = tab.dataset.view !== name;
  }
  const note = byId(name).querySelector(".empty"), fresh = !byId(name).dataset.ready;
  note.textContent = lack || (fresh ? "Loading…" : "");
  if (lack) return;
  await view.update(state);
  note.textContent = "";
  byId(name).dataset.ready = "yes";
}

function take(next) {
  const finished = state?.job?.running && !next.job?.running && next.run.done.includes(next.job?.stage);
  state = next;
  if (finished && !state.job.error && AFTER_STAGE[state.job.stage]) location.hash = AFTER_STAGE[state.job.stage];
  document.title = `${state.name} · Sound Model Factory`;
  byId("name").textContent = state.name;
  tabs[0].parentElement.hidden = !state.run;
  showBand(Math.max(state.run?.full_rate ?? 0, state.model?.full_rate ?? 0, 16_000));
  recordChannels(state.model?.channels ?? 1);
  showStep(state);
  updates = updates.then(showView).catch(complain);
}

async function poll() {
  try {
    take(await getJson("state"));
    if (lost) complain((lost = null));
  } catch (error) {
    complain((lost = error));
  }
  if (isServed && (!state || state.run)) setTimeout(poll, state?.job?.running ? 400 : 1500);
}

for (const tab of tabs) tab.onclick = () => (location.hash = tab.dataset.view);
addEventListener("hashchange", () => state && take(state));
addEventListener("state", (event) => take(event.detail));
addEventListener("keydown", (event) => {
  const usable = current && !byId(current).querySelector(".empty").textContent;
  if (usable && isPlain(event) && VIEWS[current].keyDown(event)) event.preventDefault();
});
// A clicked button gives the focus back, so that Space and the letters stay with the instrument.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
poll();
