// The Play view: the model live, on a pad and keys.

import { ARROWS, byId, clamp, isOn, isSpace, make, notify, onDrag, setOn } from "./dom.js";
import { ATTACK, GAIN, GLIDE, HOLD, LIFE, RELEASE } from "./engine.js";
import { instrumentFor } from "./instrument.js";
import { Keys, connectMidi } from "./keys.js";
import { makeKnob } from "./knob.js";
import { describe, noteName, shareOf, valueAt } from "./names.js";
import { drawLive } from "./spectrogram.js";

const time = (seconds) => (seconds < 1 ? `${Math.round(1000 * seconds)} ms` : `${seconds.toFixed(1)} s`);
const decibels = (gain) => (gain ? `${Math.round(20 * Math.log10(gain))} dB` : "off");
const KNOBS = [
  [GAIN, { name: "Volume", max: 4, initial: 1, format: decibels }],
  [ATTACK, { name: "Attack", max: 2, initial: 0.02, format: time }],
  [RELEASE, { name: "Release", max: 4, initial: 0.2, format: time }],
  [GLIDE, { name: "Glide", max: 1, initial: 0, format: time }],
  [LIFE, { name: "Life", max: 2, initial: 1, format: (life) => `${Math.round(100 * life)}%` }],
];
const [pad, hold, snap, legato] = ["pad", "hold", "snap", "legato"].map(byId);
let stamp, instrument, keys, controls, values, pitched;
let [touched, shown] = [false, false];

function show() {
  const shares = controls.map((control, i) => shareOf(control, values[i]));
  pad.style.setProperty("--x", `${100 * shares[0]}%`);
  pad.style.setProperty("--y", `${100 - 100 * (shares[1] ?? 0.5)}%`);
  byId("pad-values").textContent = controls.slice(0, 2).map((control, i) => describe(control, values[i])).join(" · ");
  byId("puck").classList.toggle("sounding", touched || isOn(hold) || keys.anyDown);
}

function move(...shares) {
  controls.slice(0, 2).forEach((control, i) => (values[i] = valueAt(control, clamp(shares[i]))));
  if (pitched && isOn(snap)) values[0] = Math.round(values[0]);
  values.forEach((value, i) => instrument.set(i, value));
  show();
}

/** While keys are down the pad shapes their sound, and adds no note of its own. */
function gate() {
  instrument.set(HOLD, Number(isOn(hold) || (touched && !keys.anyDown)));
  show();
}

function send(status, first, second) {
  instrument.midi(status, first, second);
  if (status >> 4 === 9 && second) setOn(hold, false); // the engine has ended the held note
  if (status >> 4 === 11 && first === 1) values[values.length - 1] = valueAt(controls.at(-1), second / 127);
  show();
}

function drawLines() {
  const { min, max } = controls[0], lines = [];
  for (let value = pitched ? Math.ceil(min) : min; value < max; value += pitched ? 1 : (max - min) / 8) {
    const named = pitched && (max - min > 14 ? [0, 4, 7] : [0, 2, 4, 5, 7, 9, 11]).includes(value % 12);
    lines.push(make("i", {}, named ? noteName(value) : ""));
    lines.at(-1).style.left = `${100 * shareOf(controls[0], value)}%`;
  }
  byId("pad-lines").replaceChildren(...lines);
  byId("pad-across").textContent = `${controls[0].name} →`;
  byId("pad-up").textContent = controls[1] ? `${controls[1].name} →` : "";
}

function describeEngine(model) {
  const { speed, precision, voices, tooHeavy } = instrument.trial, times = `${speed.toFixed(1)}× real time`;
  const chords = pitched ? `, so up to ${voices} ${voices > 1 ? "keys" : "key"} at once` : "";
  byId("engine").textContent = `${model.layers}×${model.hidden} GRU in ${precision}: ${times} here${chords}.`;
  if (!model.current) byId("engine").append(" This model is from an earlier mesh.");
  const cure = "Close other programs and reload, or use smf play, which is faster.";
  notify(byId("heavy"), tooHeavy && `This model is too heavy for this machine (${times}), so its sound may break up. ${cure}`);
}

async function setUp(model) {
  const ready = await instrumentFor(model);
  if (stamp === model.stamp) return describeEngine(model);
  [stamp, instrument, controls] = [model.stamp, ready, model.controls];
  values = controls.map((control) => control.default);
  pitched = controls[0].name === "pitch" && controls[0].min >= 0 && controls[0].max <= 127;
  const [low, high] = pitched ? [Math.ceil(controls[0].min), Math.floor(controls[0].max)] : [60, 72];
  keys = new Keys(byId("piano"), low, high, send);
  byId("piano").hidden = snap.hidden = legato.hidden = !pitched;
  setOn(legato, false);
  const knobs = KNOBS.filter(([parameter]) => ({ [GLIDE]: pitched, [LIFE]: model.full_rate > model.sample_rate })[parameter] ?? true);
  // At 0, whole notes have the instrument's own attack and release.
  const own = (parameter) => model.release && [ATTACK, RELEASE].includes(parameter) && { initial: 0, format: (s) => (s ? time(s) : "own") };
  byId("knobs").replaceChildren(...knobs.map(([parameter, knob]) => makeKnob({ ...knob, ...own(parameter) }, (value) => instrument.set(parameter, value))));
  const letters = pitched ? "Play the letter keys; Z and X change octave." : "Any key from A to L sounds it.";
  byId("play-hint").textContent = `Touch the pad. ${letters} Space holds.`;
  byId("credits").textContent = model.credits && `Recordings: ${model.credits.split("\n").join("; ")}`;
  drawLines();
  describeEngine(model);
  show();
}

function toggle(button, then) {
  button.onclick = () => {
    setOn(button, !isOn(button));
    then?.();
  };
}

toggle(hold, gate);
toggle(snap);
toggle(legato, () => {
  instrument.useVoices(isOn(legato) ? 1 : instrument.trial.voices);
  gate();
});
byId("midi").onclick = async () => {
  const report = (line) => (byId("midi-status").textContent = line);
  const take = (...message) => shown && keys.take(...message);
  await connectMidi(take, report).then(() => setOn(byId("midi"), true), (error) => report(error.message));
};
onDrag(pad, { move, start: () => gate((touched = true)), end: () => gate((touched = false)) });
addEventListener("keyup", (event) => keys?.keyUp(event));
addEventListener("blur", () => keys?.releaseAll());
drawLive(byId("play-picture"));

export const play = {
  lacks: (state) => !state.model && "There is no model to play yet.",

  async update(state) {
    await setUp(state.model);
    if (!shown) values.forEach((value, i) => instrument.set(i, value));
    shown = true;
  },

  leave() {
    shown = false;
    setOn(hold, false);
    keys?.releaseAll();
    instrument?.silence();
  },

  keyDown(event) {
    if (!shown) return false;
    const arrow = ARROWS[event.key];
    if (isSpace(event)) hold.click();
    else if (arrow) {
      const across = pitched ? 1 / (controls[0].max - controls[0].min) : 0.05;
      move(...controls.map((control, i) => shareOf(control, values[i]) + (arrow[i] ?? 0) * (i ? 0.05 : across)));
    } else return keys.keyDown(event);
    return true;
  },
};
