// The pad: where the model's controls stand, with its lines and its corners' names.

import { byId, clamp, isOn, make } from "./dom.js";
import { keep, recall } from "./kept.js";
import { describe, isPitched, noteName, shareOf, valueAt } from "./names.js";

const element = byId("pad");

export class Pad {
  /** `changed` is called after each move. */
  constructor(model, changed) {
    Object.assign(this, { controls: model.controls, pitched: isPitched(model), changed });
    const kept = (control) => recall("pad")?.[control.name];
    const initial = (control) => (model.release && control.name === "timbre" ? control.min : control.default); // as recorded
    this.values = this.controls.map((each) => clamp(Number.isFinite(kept(each)) ? kept(each) : initial(each), each.min, each.max));
    this.#drawLines();
    byId("pad-corners").replaceChildren(...model.corners.map((name) => make("span", { title: name }, name)));
    this.#show();
  }

  /** Across and up, from 0 to 1. */
  get shares() {
    return [0, 1].map((i) => (this.controls[i] ? shareOf(this.controls[i], this.values[i]) : 0.5));
  }

  moveTo(...shares) {
    this.controls.slice(0, 2).forEach((control, i) => (this.values[i] = valueAt(control, clamp(shares[i]))));
    if (this.pitched && isOn(byId("snap"))) this.values[0] = Math.round(this.values[0]);
    this.#moved();
  }

  nudge([across, up]) {
    const [{ min, max }] = this.controls, [x, y] = this.shares;
    this.moveTo(x + across * (this.pitched ? 1 / (max - min) : 0.05), y + up * 0.05);
  }

  /** As the mod wheel does. */
  turnLast(share) {
    this.values[this.values.length - 1] = valueAt(this.controls.at(-1), share);
    this.#moved();
  }

  #moved() {
    keep("pad", Object.fromEntries(this.controls.map((control, i) => [control.name, this.values[i]])));
    this.#show();
    this.changed();
  }

  #show() {
    const [x, y] = this.shares;
    element.style.setProperty("--x", `${100 * x}%`);
    element.style.setProperty("--y", `${100 - 100 * y}%`);
    byId("pad-values").textContent = this.controls.slice(0, 2).map((control, i) => describe(control, this.values[i])).join(" · ");
  }

  #drawLines() {
    const { controls, pitched } = this, { min, max } = controls[0], lines = [];
    const named = max - min > 36 ? [0] : max - min > 14 ? [0, 4, 7] : [0, 2, 4, 5, 7, 9, 11];
    for (let value = pitched ? Math.ceil(min) : min; value < max; value += pitched ? 1 : (max - min) / 8) {
      lines.push(make("i", {}, pitched && named.includes(value % 12) ? noteName(value) : ""));
      lines.at(-1).style.left = `${100 * shareOf(controls[0], value)}%`;
    }
    byId("pad-lines").replaceChildren(...lines);
    element.classList.toggle("pitched", pitched);
    byId("pad-across").textContent = `${controls[0].name} →`;
    byId("pad-up").textContent = controls[1] ? `${controls[1].name} →` : "";
  }
}
