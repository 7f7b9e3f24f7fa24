// The start view: the shipped models, recent runs, and a place to drop recordings for a new run.

import { showRecordings } from "./build.js";
import { byId, complain, fill, make } from "./dom.js";
import { cornerNames, count, hasHits, isPitched, noteName, when } from "./names.js";
import { addressOf, ask, getJson, post } from "./source.js";

const STANDING = { rnn: "Ready to play", mesh: "Has a mesh", gan: "Has a GAN", dataset: "Ready to build" };

function card(key, view, name, ...lines) {
  const link = make("a", { className: "card", href: addressOf(key) + view }, make("strong", {}, name));
  link.append(...lines.map((line) => make("small", { title: line }, line)));
  return make("li", {}, link);
}

const isWhole = (model) => model.full_rate > model.sample_rate;

function modelCard(model) {
  const [{ min, max }] = model.controls;
  const named = model.controls[0].name === "x" ? "" : `, by ${model.controls.map(({ name }) => name).join(", ")}`;
  const what = isPitched(model) ? `${isWhole(model) ? "Notes" : "Tones"}, ${noteName(min)} to ${noteName(max)}` : cornerNames(model.corners) || `${hasHits(model) ? "Hits" : "Textures"}${named}`;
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

const zone = byId("drop");
let limits = null, busy = false;

function showLimits(library) {
  limits = library.limits;
  byId("drop-limits").textContent = `Up to ${limits.bytes / 1e9} GB and ${count(limits.files, "file")}. They are copied into a new run in ${library.folder}, and never leave this machine.`;
}

async function* walk(entry) {
  if (entry.name.startsWith(".")) return;
  if (entry.isFile) return yield [entry.fullPath.slice(1), await new Promise((...then) => entry.file(...then))];
  const reader = entry.createReader(); // it gives a hundred at a time
  for (let batch; (batch = await new Promise((...then) => reader.readEntries(...then))).length; )
    for (const child of batch) yield* walk(child);
}

/** Pairs of a path and a file. The items can be read only while the event lasts. */
async function dropped(items) {
  const found = [], tops = [...items].filter((item) => item.kind === "file").map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
  for (const top of tops) {
    if (top instanceof File) found.push([top.name, top]);
    else for await (const pair of walk(top)) if (found.push(pair) > limits.files) return found;
  }
  return found;
}

/** The one folder's name, or what the files' names begin with. */
function nameFor(paths) {
  const tops = [...new Set(paths.map((path) => path.split("/")[0]))];
  if (paths.every((path) => path.includes("/"))) return tops.slice(0, 3).join("-");
  const words = tops.map((top) => top.match(/^\p{L}{2,}/u)?.[0]);
  return words.every((word) => word && word === words[0]) ? words[0] : "sounds";
}

function report(text, share) {
  byId("drop-status").textContent = text;
  Object.assign(byId("drop-progress"), { hidden: !text, value: share });
}

async function copy(pairs) {
  const files = pairs.filter(([path]) => !/(^|\/)\./.test(path));
  if (!files.length) throw new Error("There are no files in that. Drop recordings, or a folder of them.");
  const name = nameFor(files.map(([path]) => path)), bytes = files.reduce((sum, [, file]) => sum + file.size, 0);
  const address = addressOf((await post("new", { name, files: files.length, bytes })).key);
  // Loose files get a folder, whose name becomes their instrument's.
  const folder = files.every(([path]) => path.includes("/")) ? "" : `${name}/`;
  let sent = 0;
  for (const [index, [path, file]] of files.entries()) {
    report(`Copying ${index + 1} of ${files.length}: ${path}`, sent / (bytes || 1));
    await file.slice(0, 1).arrayBuffer().catch(() => Promise.reject(new Error(`${path} cannot be read.`)));
    await ask(`${address}upload/${encodeURIComponent(folder + path)}`, { method: "PUT", body: file });
    sent += file.size;
  }
  await post(`${address}prepare`);
  return address;
}

async function take(pairs) {
  if (busy) return;
  busy = true;
  complain(null);
  report("Looking through the files…", 0);
  const address = await Promise.resolve(pairs).then(copy).catch(complain);
  busy = false;
  report("", 0);
  if (address) location.assign(`${address}#start`);
}

for (const kind of ["files", "folder"]) {
  const input = byId(`${kind}-input`);
  byId(`choose-${kind}`).onclick = () => input.click();
  input.onchange = () => {
    take([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
    input.value = "";
  };
}

// The whole start view takes a drop. Elsewhere the browser would leave the app to open the file.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  event.dataTransfer.dropEffect = zone.offsetParent ? "copy" : "none";
  zone.classList.add("over");
});
addEventListener("dragleave", (event) => event.relatedTarget || zone.classList.remove("over"));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  zone.classList.remove("over");
  if (zone.offsetParent) take(dropped(event.dataTransfer.items));
});
addEventListener("beforeunload", (event) => busy && event.preventDefault());
