// The knobs that a model has.

import { ARROWS, byId, clamp, make } from "./dom.js";
import { ATTACK, GAIN, GLIDE, LIFE, RELEASE } from "./engine.js";
import { isPitched } from "./names.js";
import { keep, recall } from "./source.js";

const PIXELS_A_TURN = 160;

/**
 * It is dragged up and down, or moved by the arrow keys. A double click or Delete resets it.
 * The value is `max` times the square of the turn, which leaves more travel for small values.
 */
function makeKnob({ name, max, initial, format }, onChange) {
  const dial = make("div", { tabIndex: 0, role: "slider", ariaLabel: name, ariaValueMin: 0, ariaValueMax: max });
  const reading = make("output");
  let turn, grip;
  const set = (wanted) => {
    const value = max * (turn = clamp(wanted)) ** 2;
    dial.style.setProperty("--turn", turn);
    dial.ariaValueNow = value;
    reading.textContent = dial.ariaValueText = format(value);
    keep(name, value);
    onChange(value);
  };
  dial.ondblclick = () => set(Math.sqrt(initial / max));
  dial.onpointerdown = (event) => {
    dial.setPointerCapture(event.pointerId);
    grip = turn + event.clientY / PIXELS_A_TURN;
  };
  dial.onpointermove = (event) => dial.hasPointerCapture(event.pointerId) && set(grip - event.clientY / PIXELS_A_TURN);
  dial.onkeydown = (event) => {
    if (event.key === "Delete" || event.key === "Backspace") dial.ondblclick();
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    set(turn + 0.04 * (ARROWS[event.key][0] + ARROWS[event.key][1]));
  };
  set(Math.sqrt((Number(recall(name) ?? initial) || 0) / max));
  return make("div", { className: "knob" }, make("span", {}, name), dial, reading);
}

const time = (seconds) => (seconds < 1 ? `${Math.round(1000 * seconds)} ms` : `${seconds.toFixed(1)} s`);
const decibels = (gain) => (gain ? `${Math.round(20 * Math.log10(gain))} dB` : "off");

/** `set` is given a parameter and its value, now and at each turn. */
export function showKnobs(model, set) {
  // At 0, whole notes have the instrument's own attack and release.
  const own = model.release && { initial: 0, format: (seconds) => (seconds ? time(seconds) : "own") };
  const knobs = [
    [GAIN, { name: "Volume", max: 4, initial: 1, format: decibels }],
    [ATTACK, { name: "Attack", max: 2, initial: 0.02, format: time, ...own }],
    [RELEASE, { name: "Release", max: 4, initial: 0.2, format: time, ...own }],
    isPitched(model) && [GLIDE, { name: "Glide", max: 1, initial: 0, format: time }],
    model.full_rate > model.sample_rate && [LIFE, { name: "Life", max: 2, initial: 1, format: (life) => `${Math.round(100 * life)}%` }],
  ];
  byId("knobs").replaceChildren(...knobs.filter(Boolean).map(([parameter, knob]) => makeKnob(knob, (value) => set(parameter, value))));
}
