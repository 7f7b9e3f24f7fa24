// A knob that is dragged up and down, or moved by the arrow keys. A double click or Delete resets it.

import { ARROWS, clamp, make } from "./dom.js";
import { keep, recall } from "./kept.js";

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
