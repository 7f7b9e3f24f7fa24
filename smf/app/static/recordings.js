// The run's recordings: what became of each, their labels, and the form that says how they are read.

import { showRemarks } from "./advice.js";
import { toggleClip } from "./clips.js";
import { byId, fill, inquire, make } from "./dom.js";
import { copy, isCopying, takeDrops } from "./drops.js";
import { capital, count, noteName } from "./names.js";
import { isBusy, order } from "./orders.js";
import { getJson } from "./source.js";

const MOST_ROWS = 200;
const FEW_ROWS = 12; // which need no search
const [LOWEST_PITCH, HIGHEST_PITCH, CHANNELS] = [21, 108, 16];
const [low, high, channel] = ["pitch-low", "pitch-high", "channel"].map(byId);
let state, found, stamp, filledFrom;
let controls = []; // as they are ticked

const kindOf = (run) => (run.hits ? "hits" : run.pitch ? "notes" : "textures");

/** What the form has that the run does not, as part of an order. */
export function reading() {
  const was = found.reading, request = {};
  const range = low.value && high.value ? [low.value, high.value].sort((a, b) => a - b).join(":") : "";
  if (String(controls) !== String(was.controls)) request.controls = controls;
  if (range !== (was.pitch.includes(":") ? was.pitch : "")) Object.assign(request, range ? { kind: "notes", pitch: range } : { pitch: "auto" });
  if (Number(channel.value) !== was.channel) request.settings = { "dataset.channel": Number(channel.value) };
  return request;
}

function fillForm() {
  const was = found.reading;
  if (filledFrom === (filledFrom = JSON.stringify(was))) return;
  controls = was.controls;
  [low.value, high.value] = was.pitch.includes(":") ? was.pitch.split(":") : ["", ""];
  if (was.channel > CHANNELS) channel.append(new Option(was.channel, was.channel));
  channel.value = was.channel;
}

/** The app changes no folder of the user's, so the run first takes a copy. */
async function own() {
  if (found.own) return true;
  const text = `This run reads them from ${found.sources.join(" and ")}, which the app never changes. To be corrected here, they are copied into the run.`;
  const answer = await inquire("Copy the recordings?", text, "From then on it reads its own copies.", "Copy them");
  if (answer < 0 || !(await order("adopt"))) return false;
  found = await getJson("recordings");
  return true;
}

async function correct(route, request) {
  if (!((await own()) && (await order(route, request)))) showSheet();
}

function controlBox(name, label) {
  const box = make("input", { type: "checkbox", name, ariaLabel: `Make ${name} a control` });
  box.onchange = () => {
    controls = box.checked ? [...controls, name] : controls.filter((other) => other !== name);
    showUnread();
  };
  return make("label", {}, box, label);
}

function fileRow({ file, status, note, pitch, is_sound: isSound, is_file: isFile }) {
  const hear = make("button", { className: "sound", ariaLabel: `Hear ${file}` }, "▶");
  hear.onclick = () => toggleClip(hear, `recording/${encodeURIComponent(file)}`);
  const facts = status === "unread" ? "Not read yet" : [status === "skipped" && "Skipped", pitch && noteName(Math.round(pitch)), note].filter(Boolean).join(" · ");
  const cells = found.columns.map(({ name, title }) => {
    const input = make("input", { ariaLabel: `${name} of ${file}`, size: 6, onchange: () => correct("label", { file, column: title, value: input.value.trim() }) });
    Object.assign(input.dataset, { file, name });
    return make("td", {}, isSound ? input : "");
  });
  const remove = make("button", { className: "cross", title: "Remove", ariaLabel: `Remove ${file}`, onclick: () => correct("remove", { file }) }, "×");
  return make("tr", { className: status }, make("td", {}, isSound ? hear : ""), make("th", { scope: "row" }, file, make("small", {}, facts)), make("td", {}, isFile ? remove : ""), ...cells);
}

/** Values are no part of the markup, so a cell that is being typed in is not made anew when another is saved. */
function showSheet() {
  const all = ["unread", "skipped", "used"].flatMap((status) => found[status].files), wanted = byId("filter").value.trim().toLowerCase();
  const rows = all.filter(({ file }) => file.toLowerCase().includes(wanted)), labels = new Map(rows.map((row) => [row.file, row.labels]));
  const headings = found.columns.map(({ name, title, fault }) => make("th", { title: fault && `No control: ${fault}` }, title, fault ? "" : controlBox(name, "control")));
  fill(byId("sheet").querySelector("thead"), [make("tr", {}, make("th"), make("th", {}, "Recording"), make("th"), ...headings)]);
  fill(byId("sheet").querySelector("tbody"), rows.slice(0, MOST_ROWS).map(fileRow));
  for (const input of byId("sheet").querySelectorAll("td input"))
    if (input !== document.activeElement) input.value = labels.get(input.dataset.file)[input.dataset.name] ?? "";

  const tabled = found.columns.filter(({ fault }) => !fault).map(({ name }) => name);
  const others = [...new Set([...found.others, ...controls])].filter((name) => !tabled.includes(name));
  fill(byId("other-controls"), [make("span", { className: "hint" }, "Or control by"), ...others.map((name) => controlBox(name, name))]);
  for (const box of byId("recordings").querySelectorAll("[type=checkbox]")) box.checked = controls.includes(box.name);
  byId("filter").hidden = all.length <= FEW_ROWS && !wanted;
  byId("sheet").hidden = !all.length;
  const more = rows.length > MOST_ROWS ? `${rows.length - MOST_ROWS} more are not shown. Find them by name.` : "";
  byId("sheet-hint").textContent = found.unreadable || more || (tabled.length ? "" : "To play them by a number of your own, add a label, fill it in, and tick it.");
}

function showRemoved() {
  const { count: all, files } = found.removed;
  const button = (file) => make("button", { ariaLabel: `Put back ${file}`, onclick: () => correct("put-back", { file }) }, "Put back");
  byId("removed").hidden = !all;
  byId("removed").querySelector("summary").textContent = `Removed or replaced (${all})`;
  fill(byId("removed").querySelector("ul"), files.slice(0, MOST_ROWS).map(({ file }) => make("li", {}, make("div", {}, file), button(file))));
}

function showUnread() {
  const isChanged = found.changed || Object.keys(reading()).length > 0, isRead = state.run.done.includes("dataset");
  byId("unread").hidden = isBusy(state) || found.missing.length > 0 || (isRead && !isChanged);
  byId("unread").firstChild.textContent = isRead ? "Your changes have not been read yet. A build reads them first." : "";
  byId("reread").textContent = isRead ? "Read them again" : "Read them";
}

function headline({ run, job }) {
  const { used, skipped, unread, missing } = found, arrived = used.count + skipped.count + unread.count;
  if (job?.running && job.stage === "dataset") return "Reading the recordings…";
  if (missing.length) return `${arrived} of ${count(arrived + missing.length, "file")}`;
  if (!run.done.includes("dataset")) return skipped.count && !used.count && !unread.count ? "None of these can be used" : "Not read yet";
  const detail = run.pitch ? ` from ${run.pitch.map(noteName).join(" to ")}` : run.hits?.length ? ` (${run.hits.join(", ")})` : "";
  return `${count(used.count, "recording")}: ${kindOf(run)}${detail}${run.labelled ? `, by ${found.reading.controls.join(", ")}` : ""}`;
}

function remarksOfDrop({ missing, hidden }) {
  const offers = [{ label: "Go on without them", act: async () => (await order("forgo")) && order("prepare", reading()) }];
  return [
    missing.length && { text: `${count(missing.length, "file")} never arrived, such as ${missing[0]}. Drop the same again here to add what is missing.`, offers },
    hidden.length && { text: `${count(hidden.length, "hidden file")} ${hidden.length > 1 ? "were left out, such as" : "was left out:"} ${hidden[0]}`, offers: [] },
  ].filter(Boolean);
}

function kindButton(kind) {
  const isTaken = state.run.done.includes("dataset") && kind === kindOf(state.run);
  const onclick = () => isTaken || order("prepare", { ...reading(), kind, pitch: "auto" });
  return make("button", { ariaLabel: `Take them as ${kind}`, ariaPressed: isTaken, onclick }, capital(kind));
}

/** True if they are ready to be built. */
export async function showRecordings(next) {
  state = next;
  const isChanging = isCopying() || isBusy(state); // a reading that fails is undone, and the form must outlast it
  if (!found || (stamp !== next.run.recordings && !isChanging)) [found, stamp] = [await getJson("recordings"), next.run.recordings];
  byId("recordings").disabled = isBusy(state);
  byId("found").textContent = headline(state);
  fill(byId("kinds"), found.reading.kinds.map(kindButton));
  showRemarks(byId("remarks"), [...remarksOfDrop(found), ...found.remarks], false);
  fillForm();
  showSheet();
  showRemoved();
  showUnread();
  return state.run.done.includes("dataset") && !found.missing.length;
}

// Loose files join the recordings that are there, and a folder goes beside them.
takeDrops(byId("recordings"), async (files, hidden) => {
  if (!(await own())) return;
  const place = (path) => (found.top && !path.includes("/") ? `${found.top}/${path}` : path);
  await copy(state.key, files.map(([path, file]) => [place(path), file]), hidden).finally(() => showRecordings(state));
  await order("prepare", reading());
});

for (const select of [low, high]) select.append(new Option("Automatic", ""));
for (let note = LOWEST_PITCH; note <= HIGHEST_PITCH; note++) for (const select of [low, high]) select.append(new Option(noteName(note), note));
for (let number = 0; number <= CHANNELS; number++) channel.append(new Option(number || "All", number));
byId("reading").onchange = showUnread;
byId("filter").oninput = showSheet;
byId("reread").onclick = () => order("prepare", reading());
byId("new-column").onsubmit = (event) => {
  event.preventDefault();
  correct("label", { column: event.target[0].value });
  event.target.reset();
};
