// The B of the A/B switch for hits: a recording is struck wherever the model would strike.

import { strikeRecording } from "./clips.js";
import { byId, complain } from "./dom.js";
import { MORPH_KEY } from "./hits.js";

export class RecordedHits {
  rate = 2;
  #timer = null;

  /** `padPlace` gives the place that is compared with the pad's. */
  constructor(model, padPlace) {
    Object.assign(this, { model, padPlace });
  }

  /** Each control's share, or null. Recordings are found by their place, which only a corner's sound has. */
  placeOf(key) {
    const { keys, corners, controls, kit } = this.model, name = Object.keys(keys).find((own) => keys[own] === key);
    if (name === undefined) return key === MORPH_KEY || !kit ? this.padPlace() : null;
    const corner = corners.indexOf(name);
    return corner < 0 ? null : controls.map((_, axis) => (corner >> axis) & 1);
  }

  strike(key, velocity) {
    const place = this.placeOf(key);
    if (place) strikeRecording({ place, velocity }, this.model.stamp).catch(complain);
    else byId("compare-hint").textContent = `Key ${key} has no corner, and so no recording to compare with.`;
  }

  repeat(on) {
    if (on === (this.#timer !== null)) return;
    const step = () => {
      this.strike(MORPH_KEY, 100);
      this.#timer = setTimeout(step, 1000 / this.rate);
    };
    clearTimeout(this.#timer);
    this.#timer = null;
    if (on) step();
  }
}
