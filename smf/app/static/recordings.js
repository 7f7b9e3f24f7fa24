// What `prepare` found and skipped, and the choice of a build. The start and Build views share it.

import { byId, make } from "./dom.js";
import { count, noteName } from "./names.js";
import { getJson } from "./source.js";
import { isBusy, order } from "./steps.js";

const SHOWN_ELSEWHERE = /^ *(Used|Skipped|Nothing to do|A change|The model is) /; // of what `prepare` says
const PITCH_FLAG = / --pitch off [^.]*\./; // the page has a button for it
const panel = byId("recordings");
const part = (name) => panel.querySelector(`#${name}`);
let stamp, found;

function list(status, title) {
  const { count: all, files } = found?.[status] ?? { count: 0, files: [] }, details = part(status);
  const rows = files.map(({ file, reason, pitch }) => {
    const facts = [pitch && noteName(Math.round(pitch)), reason].filter(Boolean).join(" · ");
    return make("li", {}, make("span", {}, file), make("small", {}, facts));
  });
  if (all > files.length) rows.push(make("li", {}, `${all - files.length} more are in the run's dataset/manifest.csv.`));
  details.hidden = !all;
  details.querySelector("summary").textContent = `${title} (${all})`;
  details.querySelector("ul").replaceChildren(...rows);
}

function headline(run, reading) {
  if (reading) return "Reading the recordings…";
  if (!run.done.includes("dataset")) return found ? "None of these can be used" : "No recordings have been read";
  const kind = run.pitch ? `notes from ${run.pitch.map(noteName).join(" to ")}` : "textures";
  return `${count(found?.used.count ?? 0, "recording")}: ${kind}`;
}

export async function showRecordings(state, place) {
  const { run, job } = state, busy = isBusy(state), ready = run.done.includes("dataset");
  if (stamp !== run.recordings) {
    [found, stamp] = [run.recordings && (await getJson("recordings")), run.recordings];
    list("used", "Used");
    list("skipped", "Skipped");
  }
  if (panel.parentElement !== place) place.append(panel);
  part("found").textContent = headline(run, busy && !ready);
  const remarks = job?.stage === "dataset" && ready ? job.lines.filter((line) => !SHOWN_ELSEWHERE.test(line)) : [];
  part("remarks").replaceChildren(...remarks.map((line) => make("li", {}, line.trim().replace(PITCH_FLAG, ""))));
  const built = run.done.includes("rnn"), begun = Object.values(run.previews).flat().length > 0;
  const idle = job?.lines.some((line) => line.startsWith("Nothing to do")) && job.stage === "build";
  part("choices").hidden = !ready || busy;
  part("choices").firstElementChild.classList.toggle("go", !built);
  part("choices-hint").textContent = busy ? "" : idle ? "That build is already done." : begun && !built ? "The same build goes on from where it stopped." : "";
  const other = !ready ? ["Read them again"] : run.pitch ? ["Take them as textures", "off"] : run.pitch_off ? ["Look for notes", "auto"] : [];
  Object.assign(part("reread"), { hidden: busy || !other[0], textContent: other[0], onclick: () => order("prepare", { pitch: other[1] }) });
}

for (const button of panel.querySelectorAll("[data-preset]"))
  button.onclick = async () => (await order("build", { preset: button.dataset.preset })) && (location.hash = "building");
