// The Build view: the stages and their sounds, the verdict, and the run's models.

import { byId, complain, fill, isOn, make, setOn } from "./dom.js";
import { playClip, stopLoop } from "./loops.js";
import { cornerNames, verdictName, when } from "./names.js";
import { showRecordings } from "./recordings.js";
import { drawClip } from "./spectrogram.js";
import { isBusy, order } from "./steps.js";

const STAGES = {
  dataset: ["Recordings", "Read, and cut into clips"],
  gan: ["GAN", "Learns the recordings"],
  explore: ["Candidates", "Sounds that the GAN offers"],
  mesh: ["Mesh", "Four corners, and all between"],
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
  fill(byId("verdict-remarks"), (verdict?.outdated ? [OUTDATED] : (verdict?.remarks ?? [])).map((each) => advice("p", each)));
  fill(byId("warnings"), (verdict?.warnings ?? []).map((each) => advice("li", each)));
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
    fill(byId("stages"), Object.entries(STAGES).map((each) => stageRow(run, each)));
    byId("previews-hint").hidden = !Object.values(run.previews).flat().length;
    byId("log").hidden = !job?.lines.length;
    byId("log").querySelector("pre").textContent = job?.lines.join("\n") ?? "";
    byId("history").hidden = run.models.every((each) => each.current && whole);
    fill(byId("history-list"), run.models.map((each) => modelRow(each, busy, whole)).reverse());
    await showRecordings(state, byId("build-recordings"));
  },

  leave() {
    light(null);
    stopLoop();
  },
};
