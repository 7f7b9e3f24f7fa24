// The knobs that a model has, and sliders for the controls that a pad has no room for.

import { ARROWS, byId, clamp, make } from "./dom.js";
import { ATTACK, DYNAMICS, GAIN, GLIDE, LIFE, RATE, RELEASE, SPEED, VIBRATO } from "./engine.js";
import { hasHits, isPitched, reading, shareOf, valueAt } from "./names.js";
import { keep, recall } from "./source.js";

const PIXELS_A_TURN = 160;

const keptValue = ({ name, min = 0, max, initial }) => clamp(Number(recall(name) ?? initial) || 0, min, max);

/** Gives `step` 1 or -1 for an arrow key, which then does not reach the view. */
function takeArrow(event, step) {
  if (!ARROWS[event.key]) return;
  event.preventDefault();
  event.stopPropagation();
  step(ARROWS[event.key][0] + ARROWS[event.key][1]);
}

/**
 * It is dragged up and down, or moved by the arrow keys. A double click or Delete resets it.
 * The value is `max` times the square of the turn, which leaves more travel for small values.
 * With a `min`, it moves by equal ratios.
 */
function makeKnob({ name, min = 0, max, initial, format }, onChange) {
  const ratios = { min, max, logarithmic: true };
  const valueOf = (turn) => (min ? valueAt(ratios, turn) : max * turn ** 2);
  const turnOf = (value) => (min ? shareOf(ratios, value) : Math.sqrt(value / max));
  const dial = make("div", { tabIndex: 0, role: "slider", ariaLabel: name, ariaValueMin: min, ariaValueMax: max });
  const readout = make("output");
  let turn, grip;
  const show = (wanted) => {
    const value = valueOf((turn = clamp(wanted)));
    dial.style.setProperty("--turn", turn);
    dial.ariaValueNow = value;
    readout.textContent = dial.ariaValueText = format(value);
    onChange(value);
    return value;
  };
  const set = (wanted) => keep(name, show(wanted));
  dial.ondblclick = () => set(turnOf(initial));
  dial.onpointerdown = (event) => {
    dial.setPointerCapture(event.pointerId);
    grip = turn + event.clientY / PIXELS_A_TURN;
  };
  dial.onpointermove = (event) => dial.hasPointerCapture(event.pointerId) && set(grip - event.clientY / PIXELS_A_TURN);
  dial.onkeydown = (event) => {
    if (event.key === "Delete" || event.key === "Backspace") dial.ondblclick();
    takeArrow(event, (by) => set(turn + 0.04 * by));
  };
  show(turnOf(keptValue({ name, min, max, initial })));
  const apply = (asTurned) => onChange(asTurned ? valueOf(turn) : initial);
  return { apply, element: make("div", { className: "knob" }, make("span", {}, name), dial, readout) };
}

const time = (seconds) => (seconds < 1 ? `${Math.round(1000 * seconds)} ms` : `${seconds.toFixed(1)} s`);
const percent = (share) => `${Math.round(100 * share)}%`;
const decibels = (gain) => (gain ? `${Math.round(20 * Math.log10(gain))} dB` : "off");

const LEAST_RATE = 0.2;

/** It has a longer name where one of the model's controls has its own, and then no file can be told of it. */
function paceKnob(model) {
  const { name, min, max, default: initial } = model.pace, isTaken = model.controls.some((control) => control.name === name);
  const shared = { max, initial, rendered: !isTaken && name };
  if (hasHits(model)) return { ...shared, parameter: RATE, name: isTaken ? "Hit rate" : "Rate", min: LEAST_RATE, format: (rate) => `${rate.toFixed(1)} Hz` };
  return { ...shared, parameter: SPEED, name: isTaken ? "Cycle speed" : "Speed", min, format: (speed) => `${speed.toFixed(2)}×` };
}

/** One that is `rendered` goes into sound files, under that name. */
function knobsOf(model) {
  // At 0, whole notes have the instrument's own attack and release.
  const own = model.release && { initial: 0, format: (seconds) => (seconds ? time(seconds) : "own") };
  const hasNotes = model.release > 0 && !model.pace;
  return [
    { parameter: GAIN, name: "Volume", max: 4, initial: 1, format: decibels },
    !hasHits(model) && { parameter: ATTACK, name: "Attack", max: 2, initial: 0.02, format: time, ...own },
    !hasHits(model) && { parameter: RELEASE, name: "Release", max: 4, initial: 0.2, format: time, ...own },
    isPitched(model) && { parameter: GLIDE, name: "Glide", max: 1, initial: 0, format: time },
    hasNotes && { parameter: DYNAMICS, name: "Dynamics", rendered: "dynamics", max: 2, initial: 1, format: percent },
    hasNotes && { parameter: VIBRATO, name: "Vibrato", rendered: "vibrato", max: 100, initial: 0, format: (cents) => `${Math.round(cents)} ct` },
    model.pace && paceKnob(model),
    model.full_rate > model.sample_rate && { parameter: LIFE, name: "Life", rendered: "life", max: 2, initial: 1, format: percent },
  ].filter(Boolean);
}

/** The knobs that go into sound files, each with its `value`. */
export const renderedKnobs = (model) => knobsOf(model).filter((knob) => knob.rendered).map((knob) => ({ ...knob, value: keptValue(knob) }));

/** `set` is given a parameter and its value, now and at each turn. Gives a function that sets them all, as they are turned or as they were at first. */
export function showKnobs(model, set) {
  const made = knobsOf(model).map((knob) => makeKnob(knob, (value) => set(knob.parameter, value)));
  byId("knobs").replaceChildren(...made.map(({ element }) => element));
  return (asTurned) => made.forEach(({ apply }) => apply(asTurned));
}

/**
 * Fills `place` with a slider for each control after the first two, and gives a function that sets them all from shares.
 * `move` is given an axis and its share, `nudge` an axis and 1 or -1, and `touch` whether a finger is down.
 */
export function showSliders(place, controls, { move, nudge, touch }) {
  const sliders = controls.slice(2).map((control, further) => {
    const axis = 2 + further, readout = make("output");
    const input = make("input", { type: "range", min: 0, max: 1, step: "any", ariaLabel: control.name });
    input.oninput = () => move(axis, input.valueAsNumber);
    input.onpointerdown = (event) => event.button || touch?.(true);
    input.onpointerup = input.onpointercancel = () => touch?.(false);
    input.onkeydown = (event) => takeArrow(event, (by) => nudge(axis, by));
    const show = (shares) => {
      input.value = shares[axis];
      readout.textContent = input.ariaValueText = reading(control, valueAt(control, shares[axis]));
    };
    return { show, element: make("div", { className: "slider" }, make("span", { title: control.name }, control.name), input, readout) };
  });
  place.replaceChildren(...sliders.map(({ element }) => element));
  return (shares) => sliders.forEach(({ show }) => show(shares));
}
