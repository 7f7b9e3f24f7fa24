// The knobs that a model has.

import { byId } from "./dom.js";
import { ATTACK, GAIN, GLIDE, LIFE, RELEASE } from "./engine.js";
import { makeKnob } from "./knob.js";
import { isPitched } from "./names.js";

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
