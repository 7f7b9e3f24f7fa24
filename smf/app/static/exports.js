// The Export dialog. Each row keeps how its download is getting on, whether the dialog is open or not.

import { byId, clamp, complain, download, fill, make } from "./dom.js";
import { renderedKnobs } from "./knobs.js";
import { decimalsOf, describe, hasHits, valueAt } from "./names.js";
import { padValues } from "./pad.js";
import { getJson, send } from "./source.js";

const TITLES = { web: "Web page", c: "C source", pd: "Pure Data", smf: "Model file", js: "JavaScript", supercollider: "SuperCollider" };
const target = byId("export-target"), form = byId("sounds-form");
const progress = new Map(); // by row: a `className` and a `text`
let model, formats = [];

/** The one in use, whenever it changes. */
export const offerModel = (next) => (model = next);

function report(key, className, text) {
  progress.set(key, { className, text });
  showRows();
}

async function save({ key, route, request, wait }) {
  if (progress.get(key)?.className === "busy" || (route === "render" && !form.reportValidity())) return;
  report(key, "busy", wait ?? "");
  try {
    const reply = await send(route, request()), remarks = decodeURIComponent(reply.headers.get("Smf-Remarks"));
    const name = decodeURIComponent(reply.headers.get("Content-Disposition").split("''")[1]);
    download(await reply.blob(), name);
    report(key, remarks ? "warned" : "done", `${name} is in your downloads. ${remarks}`);
  } catch (error) {
    report(key, "failed", error.message);
  }
}

function makeRow(row) {
  const { className = "", text = "" } = progress.get(row.key) ?? {};
  const button = make("button", { disabled: Boolean(row.obstacle), ariaLabel: `Download ${row.title}`, onclick: () => save(row) }, className === "busy" ? "Making…" : "Download");
  const words = [make("strong", {}, row.title), make("small", {}, row.obstacle || row.summary), make("small", { className, role: "status" }, text)];
  return make("li", { id: `export-${row.key}` }, make("div", {}, ...words), button);
}

function formatRow({ name, plugin, ...format }) {
  const system = plugin ? target.value : "", wait = plugin ? "Compiling. The first plug-in for a system is the slowest." : "";
  const title = TITLES[name] ?? name.toUpperCase();
  return makeRow({ ...format, key: name + system, title, wait, route: "export", request: () => ({ format: name, target: system }) });
}

/** An order for loops at the pad and the knobs. `change` may alter it, and is given how many files are wanted. */
function sounds(change) {
  const { seconds, count, lufs, file } = Object.fromEntries(new FormData(form)), values = padValues(model);
  const at = Object.fromEntries([...model.controls.map(({ name }, axis) => [name, values[axis]]), ...renderedKnobs(model).map((knob) => [knob.rendered, knob.value])]);
  const request = { at, seconds: Number(seconds), lufs: lufs ? Number(lufs) : null, file };
  change?.(request, Number(count));
  return request;
}

function vary(request, count) {
  request.count = count;
  if (!hasHits(model)) return;
  request.seconds = null;
  if (!model.controls.some(({ name }) => name === "rate")) delete request.at.rate;
  if (form.key.value) request.at.key = Number(form.key.value);
}

/** Whole notes for pitch, and otherwise values short enough for a file's name. */
function step(request, count) {
  const [first] = model.controls, places = first.name === "pitch" ? 0 : Math.max(0, decimalsOf(first, first.min));
  const values = Array.from({ length: count }, (_, index) => Number(valueAt(first, index / (count - 1)).toFixed(places)));
  request.at[first.name] = [...new Set(values.map((value) => clamp(value, first.min, first.max)))];
}

function soundRows() {
  const { name } = model.controls[0];
  const rows = [
    ["loop", "Loop", hasHits(model) ? "The hit, repeating at its Rate without a join" : "One file that repeats without a join"],
    ["variations", "Variations", hasHits(model) ? "Single hits, each a little different" : "Loops of the same sound, each a new take", vary],
    ["steps", `Loops along ${name}`, "At even steps from one end to the other, for a game to blend", step],
  ];
  return rows.map(([key, title, summary, change]) => makeRow({ key, title, summary, route: "render", request: () => sounds(change) }));
}

function showPlace() {
  const values = padValues(model), knobs = renderedKnobs(model).map(({ name, format, value }) => `${name} ${format(value)}`);
  byId("sounds-place").textContent = `As you left Play: ${[...model.controls.map((control, axis) => describe(control, values[axis])), ...knobs].join(" · ")}`;
  form.key.parentElement.hidden = !Object.keys(model.keys).length;
  fill(form.key, [new Option("The pad's place", ""), ...Object.entries(model.keys).map((named) => new Option(...named))]);
}

function showRows() {
  fill(byId("sounds"), soundRows());
  fill(byId("plugins"), formats.filter((format) => format.plugin).map(formatRow));
  fill(byId("formats"), formats.filter((format) => !format.plugin).map(formatRow));
}

async function listFormats() {
  formats = await getJson(`formats/${target.value}`);
  showRows();
}

async function open() {
  await listFormats();
  showPlace();
  byId("export-earlier").hidden = !byId("earlier").offsetParent;
  byId("exports").showModal();
}

target.onchange = () => listFormats().catch(complain);
for (const button of document.querySelectorAll("[data-export]")) button.onclick = () => open().catch(complain);
