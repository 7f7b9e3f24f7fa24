// A knob that is dragged up and down, or moved by the arrow keys. A double click resets it.

import { ARROWS, clamp, make } from "./dom.js";

const PIXELS_A_TURN = 160;

/** The value is `max` times the square of the turn, which leaves more travel for small values. */
export function makeKnob({ name, max, initial, format }, onChange) {
  const dial = make("div", { tabIndex: 0, role: "slider", ariaLabel: name, ariaValueMin: 0, ariaValueMax: max });
  const reading = make("output");
  let turn, grip;
  const set = (wanted) => {
    const value = max * (turn = clamp(wanted)) ** 2;
    dial.style.setProperty("--turn", turn);
    dial.ariaValueNow = value;
    reading.textContent = dial.ariaValueText = format(value);
    onChange(value);
  };
  dial.ondblclick = () => set(Math.sqrt(initial / max));
  dial.onpointerdown = (event) => {
    dial.setPointerCapture(event.pointerId);
    grip = turn + event.clientY / PIXELS_A_TURN;
  };
  dial.onpointermove = (event) => dial.hasPointerCapture(event.pointerId) && set(grip - event.clientY / PIXELS_A_TURN);
  dial.onkeydown = (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    set(turn + 0.04 * (ARROWS[event.key][0] + ARROWS[event.key][1]));
  };
  dial.ondblclick();
  return make("div", { className: "knob" }, make("span", {}, name), dial, reading);
}
