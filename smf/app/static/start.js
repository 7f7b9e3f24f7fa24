// The start view: the shipped models, recent runs, and a place to drop recordings for a new run.

import { byId, complain, fill, inquire, make } from "./dom.js";
import { copy, takeDrops } from "./drops.js";
import { cornerNames, count, hasHits, isPitched, noteName, when } from "./names.js";
import { addressOf, getJson, post } from "./source.js";

const STANDING = { rnn: "Ready to play", mesh: "Has a mesh", gan: "Has a GAN", dataset: "Ready to build" };
let open; // the key of the run or model that this page is of

function card(key, view, name, ...lines) {
  const link = make("a", { className: "card", href: addressOf(key) + view }, make("strong", {}, name));
  link.append(...lines.map((line) => make("small", { title: line }, line)));
  return make("li", {}, link);
}

const isWhole = (model) => model.full_rate > model.sample_rate;
const rank = (model) => isWhole(model) + (model.notes_are === "partials"); // the best kinds come first

function modelCard(model) {
  const [{ min, max }] = model.controls;
  const named = model.controls[0].name === "x" ? "" : `, by ${model.controls.map(({ name }) => name).join(", ")}`;
  const what = isPitched(model) ? `${isWhole(model) ? "Notes" : "Tones"}, ${noteName(min)} to ${noteName(max)}` : cornerNames(model.corners) || `${hasHits(model) ? "Hits" : "Textures"}${named}`;
  return card(model.key, "", model.name, what, isWhole(model) ? (model.channels > 1 ? "Full band, stereo" : "Full band") : "Steady, to 8 kHz");
}

/** The recordings in a run may be the only copies, so they go only if that is chosen. */
async function remove({ key, name, folder }) {
  const { recordings } = await post("delete", { key });
  const hint = recordings ? `It holds ${count(recordings, "file")} that you gave it. Keep them unless you have them elsewhere.` : "Recordings in folders of your own are not touched.";
  const answers = recordings ? ["Delete the recordings too", "Delete, but keep them"] : ["Delete"];
  const answer = await inquire(`Delete ${name}?`, `Its models and their training will be deleted from ${folder}. That cannot be undone.`, hint, ...answers);
  if (answer < 0) return;
  await post("delete", { key, recordings: recordings > 0 && answer === 0 });
  if (key !== open) return showLibrary();
  if (location.pathname === "/") location.reload();
  else location.assign("/#start");
}

function runCard(run) {
  const standing = run.missing ? `${count(run.missing, "file")} never arrived` : (STANDING[Object.keys(STANDING).find((stage) => run.done.includes(stage))] ?? "Just begun");
  const item = card(run.key, "", run.name, `${standing} · ${when(1000 * run.changed)}`, run.folder);
  item.append(make("button", { className: "cross", title: "Delete", ariaLabel: `Delete ${run.name}`, onclick: () => remove(run).catch(complain) }, "×"));
  return item;
}

async function showLibrary() {
  const { models, runs, limits, folder } = await getJson("library");
  byId("drop-limits").textContent = `Up to ${limits.bytes / 1e9} GB and ${count(limits.files, "file")}. They are copied into a new run in ${folder}, and never leave this machine.`;
  fill(byId("models"), models.sort((a, b) => rank(b) - rank(a)).map(modelCard));
  fill(byId("runs"), runs.map(runCard));
  byId("no-runs").hidden = runs.length > 0;
}

export const start = {
  update(state) {
    open = state.key;
    return showLibrary();
  },
};

/** The one folder's name, or what the files' names begin with. */
function nameFor(paths) {
  const tops = [...new Set(paths.map((path) => path.split("/")[0]))];
  if (paths.every((path) => path.includes("/"))) return tops.slice(0, 3).join("-");
  const words = tops.map((top) => top.match(/^\p{L}[\p{L}\p{M}]+/u)?.[0]);
  return words.every((word) => word && word === words[0]) ? words[0] : "sounds";
}

takeDrops(byId("drop"), async (files, hidden) => {
  const name = nameFor(files.map(([path]) => path)), bytes = files.reduce((sum, [, file]) => sum + file.size, 0);
  const { key } = await post("new", { name, files: files.length, bytes });
  // Loose files get a folder, whose name becomes their instrument's.
  const folder = files.every(([path]) => path.includes("/")) ? "" : `${name}/`;
  await copy(key, files.map(([path, file]) => [folder + path, file]), hidden);
  await post(`${addressOf(key)}prepare`);
  location.assign(`${addressOf(key)}#building`);
});
