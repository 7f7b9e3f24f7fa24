// The pad, where the model's controls stand.

import { byId, clamp, fill, isOn, make } from "./dom.js";
import { showSliders } from "./knobs.js";
import { axisName, cornersInView, describe, isPitched, noteName, shareOf, valueAt } from "./names.js";
import { keep, recall } from "./source.js";

const element = byId("pad");

/** Each control's, where the pad was last. */
export function padValues(model) {
  return model.controls.map((control) => {
    const kept = recall("pad")?.[control.name];
    const initial = model.release && control.name.startsWith("timbre") ? control.min : control.default; // as recorded
    return clamp(Number.isFinite(kept) ? kept : initial, control.min, control.max);
  });
}

export class Pad {
  #showSliders;

  /** `changed` is called after each move. `nudge` and `touch` are told of arrow keys and fingers on the sliders. */
  constructor(model, { changed, nudge, touch }) {
    Object.assign(this, { controls: model.controls, corners: model.corners, pitched: isPitched(model), changed });
    this.values = padValues(model);
    this.#showSliders = showSliders(byId("sliders"), this.controls, { move: (axis, share) => this.moveTo({ [axis]: share }), nudge, touch });
    this.#drawLines();
    this.#show();
  }

  /** Each control's, from 0 to 1. The first runs across the pad, and the second up. */
  get shares() {
    return this.controls.map((control, axis) => shareOf(control, this.values[axis]));
  }

  /** The values at these shares, by axis, with Snap if it is on. A control that has none stays where it is. */
  valuesAt(shares) {
    const values = this.controls.map((control, axis) => (axis in shares ? valueAt(control, clamp(shares[axis])) : this.values[axis]));
    if (0 in shares && this.pitched && isOn(byId("snap"))) values[0] = Math.round(values[0]);
    return values;
  }

  moveTo(shares) {
    this.values = this.valuesAt(shares);
    keep("pad", Object.fromEntries(this.controls.map((control, axis) => [control.name, this.values[axis]])));
    this.#show();
    this.changed();
  }

  nudge(axis, by) {
    const [{ min, max }] = this.controls, step = this.pitched && axis === 0 ? 1 / (max - min) : 0.05;
    this.moveTo(this.shares.map((share, moved) => (moved === axis ? share + by * step : share)));
  }

  #show() {
    const { controls, values, shares } = this, [x, y = 0.5] = shares;
    element.style.setProperty("--x", `${100 * x}%`);
    element.style.setProperty("--y", `${100 - 100 * y}%`);
    byId("pad-values").textContent = controls.slice(0, 2).map((control, axis) => describe(control, values[axis])).join(" · ");
    const names = this.corners.length ? cornersInView(shares).map((corner) => this.corners[corner] ?? "") : [];
    fill(byId("pad-corners"), names.map((name) => make("span", { title: name }, name)));
    this.#showSliders(shares);
  }

  #drawLines() {
    const { controls, pitched } = this, [{ min, max }] = controls;
    const named = max - min > 36 ? [0] : max - min > 14 ? [0, 4, 7] : [0, 2, 4, 5, 7, 9, 11];
    const lines = Array.from({ length: pitched ? Math.ceil(max) - Math.ceil(min) : 8 }, (_, index) => {
      const note = Math.ceil(min) + index, line = make("i", {}, pitched && named.includes(note % 12) ? noteName(note) : "");
      line.style.left = `${100 * (pitched ? shareOf(controls[0], note) : index / 8)}%`;
      return line;
    });
    byId("pad-lines").replaceChildren(...lines);
    element.dataset.controls = controls.length;
    element.classList.toggle("pitched", pitched);
    byId("pad-across").textContent = `${axisName(controls[0])} →`;
    byId("pad-up").textContent = controls[1] ? `${axisName(controls[1])} →` : "";
  }
}
