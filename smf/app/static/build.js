// The Build view: the verdict, the choice of a build, the stages and their sounds, and the run's models.

import { showRemarks } from "./advice.js";
import { stopLoop, toggleClip } from "./clips.js";
import { byId, fill, make } from "./dom.js";
import { buildName, capital, cornerNames, verdictName, when } from "./names.js";
import { isBusy, order } from "./orders.js";
import { drawClip } from "./pictures.js";
import { reading, showRecordings } from "./recordings.js";

const STAGES = {
  dataset: ["Recordings", "Read, and cut into clips"],
  gan: ["GAN", "Learns the recordings"],
  explore: ["Candidates", "Sounds that the GAN offers"],
  mesh: ["Mesh", "The sounds over every control"],
  rnn: ["Model", "Learns to play the mesh"],
  report: ["Verdict", "The model against the recordings"],
};
const OUTDATED = { text: "This verdict is an earlier release's, which was less strict. Compare gives today's.", offers: [] };

async function hear(button, url) {
  const clip = await toggleClip(button, url);
  if (!clip) return;
  byId("preview-picture").parentElement.hidden = false;
  drawClip(byId("preview-picture"), clip);
}

function stageRow(run, [stage, [name, about]]) {
  const standing = run.status?.stage === stage ? "working" : run.done.includes(stage) ? "done" : "waiting";
  const sounds = (run.previews[stage] ?? []).map((step, index) => {
    const button = make("button", { className: "sound", ariaLabel: `Hear the ${name} at step ${step}`, title: `Step ${step}` }, index + 1);
    button.onclick = () => hear(button, `sound/${stage}/${step}`);
    return button;
  });
  const label = make("div", {}, make("strong", {}, name), make("small", {}, about));
  return make("li", { className: standing }, make("i", { role: "img", ariaLabel: standing }), label, make("span", {}, ...sounds));
}

function showVerdict({ run, model }, busy) {
  const verdict = run.verdict, panel = byId("verdict"), said = [...(verdict?.worded ?? [])];
  panel.hidden = !model?.current || (busy && !verdict);
  panel.dataset.verdict = verdict?.word ?? "";
  byId("verdict-word").textContent = verdictName(verdict) ?? "Not compared yet";
  byId("verdict-says").textContent = verdict?.summary ? said.shift().text : "";
  showRemarks(byId("warnings"), verdict?.outdated ? [OUTDATED, ...said] : said, busy);
  byId("report").hidden = !verdict;
  byId("evaluate").hidden = busy || Boolean(verdict?.word && !verdict.outdated);
}

/** Quick stands out only where it is the next thing to do. */
function showChoices({ run, job }, canBuild) {
  byId("choices").hidden = !canBuild;
  byId("choices").querySelector("button").classList.toggle("go", !run.done.includes("rnn") && !run.unfinished && !job?.stopped);
  byId("choices-hint").textContent = job?.stage === "build" && job.lines.some((line) => line.startsWith("Nothing to do")) ? "That build is already done." : "";
}

/** `whole` is whether the run still has the stages that made the model in use. */
function modelRow({ number, current, finished, preset, names, verdict, playable }, busy, whole) {
  const facts = [capital(buildName(preset)), when(finished), playable ? verdictName({ word: verdict }) : "its training was not finished", cornerNames(names)].filter(Boolean).join(" · ");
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
    showChoices(state, (await showRecordings(state)) && !busy);
  },

  leave: stopLoop,
};

for (const button of byId("choices").querySelectorAll("[data-preset]")) button.onclick = () => order("build", { preset: button.dataset.preset, ...reading() });
