// The Build view: the recordings, the stages and their sounds, the verdict, and the run's models.

import { playClip, stopLoop } from "./clips.js";
import { byId, complain, fill, isOn, make, setOn } from "./dom.js";
import { cornerNames, count, noteName, verdictName, when } from "./names.js";
import { isBusy, order } from "./orders.js";
import { drawClip } from "./pictures.js";
import { getJson } from "./source.js";

const STAGES = {
  dataset: ["Recordings", "Read, and cut into clips"],
  gan: ["GAN", "Learns the recordings"],
  explore: ["Candidates", "Sounds that the GAN offers"],
  mesh: ["Mesh", "The sounds over every control"],
  rnn: ["Model", "Learns to play the mesh"],
  report: ["Verdict", "The model against the recordings"],
};
const OUTDATED = "This verdict is an earlier release's, which was less strict. Compare gives today's.";
let heard = null;

function light(button) {
  if (heard) setOn(heard, false);
  if ((heard = button)) setOn(heard, true);
}

async function hear(button, url) {
  if (isOn(button)) return build.leave();
  light(button);
  byId("preview-picture").parentElement.hidden = false;
  drawClip(byId("preview-picture"), await playClip(url, () => heard === button && light(null)));
}

function stageRow(run, [stage, [name, about]]) {
  const standing = run.status?.stage === stage ? "working" : run.done.includes(stage) ? "done" : "waiting";
  const sounds = (run.previews[stage] ?? []).map((step, index) => {
    const button = make("button", { className: "sound", ariaLabel: `Hear the ${name} at step ${step}`, title: `Step ${step}` }, index + 1);
    button.onclick = () => hear(button, `sound/${stage}/${step}`).catch(complain);
    return button;
  });
  const label = make("div", {}, make("strong", {}, name), make("small", {}, about));
  return make("li", { className: standing }, make("i", { role: "img", ariaLabel: standing }), label, make("span", {}, ...sounds));
}

/** A sentence as an element. If it ends in a command, that is set apart, with a button that copies it. */
function advice(tag, text) {
  const [, words, command] = /^(.*?: )(smf .*)$/s.exec(text) ?? [];
  if (!command) return make(tag, {}, text);
  const copy = make("button", { className: "quiet", ariaLabel: `Copy ${command}` }, "Copy");
  copy.onclick = () => navigator.clipboard.writeText(command).then(() => (copy.textContent = "Copied"), complain);
  return make(tag, {}, words, make("span", { className: "command" }, make("code", {}, command), copy));
}

function showVerdict({ run, model }, busy) {
  const verdict = run.verdict, panel = byId("verdict");
  panel.hidden = !model?.current || (busy && !verdict);
  panel.dataset.verdict = verdict?.word ?? "";
  byId("verdict-word").textContent = verdictName(verdict) ?? "Not compared yet";
  byId("verdict-says").textContent = verdict?.summary ?? "";
  fill(byId("verdict-advice"), verdict?.advice ? [advice("span", verdict.advice)] : []);
  fill(byId("verdict-remarks"), (verdict?.outdated ? [OUTDATED] : (verdict?.remarks ?? [])).map((remark) => advice("p", remark)));
  fill(byId("warnings"), (verdict?.warnings ?? []).map((warning) => advice("li", warning)));
  byId("report").hidden = !verdict;
  byId("evaluate").hidden = busy || Boolean(verdict?.word && !verdict.outdated);
}

/** `whole` is whether the run still has the stages that made the model in use. */
function modelRow({ number, current, finished, names, verdict, playable }, busy, whole) {
  const facts = [when(finished), playable ? verdict : "its training was not finished", cornerNames(names)].filter(Boolean).join(" · ");
  const label = make("div", {}, make("strong", {}, `Model ${number}${current ? ", in use" : ""}`), make("small", {}, facts));
  const play = make("a", { className: "button", href: current ? "#play" : `#play/${number}`, ariaLabel: `Play model ${number}` }, "Play");
  const restore = make("button", { disabled: busy, ariaLabel: `Restore model ${number}`, onclick: () => order("restore", { number }) }, "Restore");
  return make("li", {}, label, current && whole ? "" : restore, playable ? play : "");
}

byId("evaluate").onclick = () => order("start", { stage: "report" });

export const build = {
  async update(state) {
    const { run, job } = state, busy = isBusy(state), whole = run.done.includes("rnn");
    showVerdict(state, busy);
    fill(byId("stages"), Object.entries(STAGES).map((stage) => stageRow(run, stage)));
    byId("previews-hint").hidden = !Object.values(run.previews).flat().length;
    byId("log").hidden = !job?.lines.length;
    byId("log").querySelector("pre").textContent = job?.lines.join("\n") ?? "";
    byId("history").hidden = run.models.every((model) => model.current && whole);
    fill(byId("history-list"), run.models.map((model) => modelRow(model, busy, whole)).reverse());
    await showRecordings(state, byId("build-recordings"));
  },

  leave() {
    light(null);
    stopLoop();
  },
};

const SHOWN_ELSEWHERE = /^ *(Used|Skipped|Nothing to do|A change|The model is) /; // of what `prepare` says
const KIND_FLAG = / --(pitch off|kind) [^.]*\./; // the page has buttons for it
const recordings = byId("recordings");
const part = (name) => recordings.querySelector(`#${name}`);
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

const kindOf = (run) => (run.hits ? "hits" : run.pitch ? "notes" : "textures");

function headline(run, reading) {
  if (reading) return "Reading the recordings…";
  if (!run.done.includes("dataset")) return found ? "None of these can be used" : "No recordings have been read";
  const detail = run.pitch ? ` from ${run.pitch.map(noteName).join(" to ")}` : run.hits?.length ? ` (${run.hits.join(", ")})` : "";
  return `${count(found?.used.count ?? 0, "recording")}: ${kindOf(run)}${detail}`;
}

/** What `prepare` found and skipped, and the choice of a build. The start view shows it too. */
export async function showRecordings(state, place) {
  const { run, job } = state, busy = isBusy(state), ready = run.done.includes("dataset");
  if (stamp !== run.recordings) {
    found = run.recordings && (await getJson("recordings"));
    stamp = run.recordings;
    list("used", "Used");
    list("skipped", "Skipped");
  }
  if (recordings.parentElement !== place) place.append(recordings);
  part("found").textContent = headline(run, busy && !ready);
  const remarks = job?.stage === "dataset" && ready ? job.lines.filter((line) => !SHOWN_ELSEWHERE.test(line)) : [];
  part("remarks").replaceChildren(...remarks.map((line) => make("li", {}, line.trim().replace(KIND_FLAG, ""))));
  const built = run.done.includes("rnn"), begun = Object.values(run.previews).flat().length > 0;
  const idle = job?.lines.some((line) => line.startsWith("Nothing to do")) && job.stage === "build";
  part("choices").hidden = !ready || busy;
  part("choices").firstElementChild.classList.toggle("go", !built);
  part("choices-hint").textContent = busy ? "" : idle ? "That build is already done." : begun && !built ? "The same build goes on from where it stopped." : "";
  part("reread").hidden = busy || ready;
  part("kinds").hidden = busy || !(ready || job?.error); // another kind may be the cure
  for (const button of part("kinds").children) button.hidden = ready && button.dataset.kind === kindOf(run);
}

part("reread").onclick = () => order("prepare");
for (const button of part("kinds").children) button.onclick = () => order("prepare", { kind: button.dataset.kind, pitch: "auto" });

for (const button of recordings.querySelectorAll("[data-preset]"))
  button.onclick = async () => (await order("build", { preset: button.dataset.preset })) && (location.hash = "building");
