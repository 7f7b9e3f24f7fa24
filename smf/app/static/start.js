// The start view: a place to drop recordings, the shipped models, and recent runs.

import { byId, fill, make } from "./dom.js";
import { showLimits } from "./drop.js";
import { cornerNames, isPitched, noteName, when } from "./names.js";
import { showRecordings } from "./recordings.js";
import { addressOf, getJson } from "./source.js";

const STANDING = { rnn: "Ready to play", mesh: "Has a mesh", gan: "Has a GAN", dataset: "Ready to build" };

function card(key, view, name, ...lines) {
  const link = make("a", { className: "card", href: addressOf(key) + view }, make("strong", {}, name));
  link.append(...lines.map((line) => make("small", { title: line }, line)));
  return make("li", {}, link);
}

const isWhole = (model) => model.full_rate > model.sample_rate;

function modelCard(model) {
  const [{ min, max }] = model.controls;
  const what = isPitched(model) ? `${isWhole(model) ? "Notes" : "Tones"}, ${noteName(min)} to ${noteName(max)}` : cornerNames(model.corners) || "Textures";
  return card(model.key, "", model.name, what, isWhole(model) ? (model.channels > 1 ? "Full band, stereo" : "Full band") : "Steady, to 8 kHz");
}

function runCard(run) {
  const standing = STANDING[Object.keys(STANDING).find((stage) => run.done.includes(stage))] ?? "Just begun";
  return card(run.key, "", run.name, `${standing} · ${when(1000 * run.changed)}`, run.folder);
}

export const start = {
  async update(state) {
    const library = await getJson("library");
    showLimits(library);
    fill(byId("models"), library.models.sort((a, b) => isWhole(b) - isWhole(a)).map(modelCard));
    fill(byId("runs"), library.runs.map(runCard));
    byId("no-runs").hidden = library.runs.length > 0;
    // A run that has not been built yet goes on from where its files were dropped.
    const begun = state.run && (state.from_folder || !state.run.done.includes("gan"));
    byId("start").classList.toggle("begun", Boolean(begun));
    byId("drop-title").textContent = begun ? "Or drop others, for a new run" : "Drop recordings, or a folder";
    if (begun) await showRecordings(state, byId("start-recordings"));
    else byId("start-recordings").replaceChildren();
  },
};
