// What the Play view says of its model: which one it is, its verdict, its speed here, and its credits.

import { byId, notify } from "./dom.js";
import { isPitched, verdictName, when } from "./names.js";
import { isBusy, order } from "./steps.js";

/** `earlier` is the model's entry in the run's list, if it is not the one in use. */
export function describeModel(state, model, earlier, { speed, precision, voices, tooHeavy }) {
  const times = `${speed.toFixed(1)}× real time`, pitched = isPitched(model);
  const chords = pitched ? `, so up to ${voices} ${voices > 1 ? "keys" : "key"} at once` : "";
  byId("engine").textContent = `This ${model.layers}×${model.hidden} model plays at ${times} here, in ${precision}${chords}.`;
  if (!model.current) byId("engine").append(" It is from an earlier mesh.");
  const cure = "Close other programs and reload, or use smf play, which is faster.";
  notify(byId("heavy"), tooHeavy && `This model is too heavy for this machine (${times}), so its sound may break up. ${cure}`);
  byId("play-hint").textContent = `Touch the pad. ${pitched ? "The letter keys are a piano." : "Any key from A to L sounds it."} Space holds.`;
  byId("credits").textContent = model.credits && `Recordings: ${model.credits.split("\n").join("; ")}`;

  const verdict = earlier ? null : state.run?.verdict;
  notify(byId("play-verdict"), verdictName(verdict));
  byId("play-verdict").dataset.verdict = verdict?.word ?? "";
  byId("earlier").hidden = !earlier;
  if (!earlier) return;
  byId("earlier-name").textContent = `This is model ${earlier.number}, from ${when(earlier.finished)}. It is not the one in use.`;
  byId("earlier-restore").disabled = isBusy(state);
  byId("earlier-restore").onclick = async () => (await order("restore", { number: earlier.number })) && (location.hash = "play");
}

/** Why the model cannot be compared with its recordings, if it cannot. */
export function whyNoRecordings({ run }, earlier) {
  if (!run) return "This model has no recordings beside it. Open the run that built it to compare them.";
  if (earlier) return "Restore this model to compare it with its recordings.";
  return run.done.includes("rnn") ? "" : "The run has changed since this model was built.";
}
