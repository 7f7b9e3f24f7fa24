// The pad, where the model's controls stand, and gestures: movements that are recorded, looped, and saved as curves.

import { byId, clamp, download, fill, isOn, make, setOn } from "./dom.js";
import { showSliders } from "./knobs.js";
import { cornersInView, decimalsOf, describe, isPitched, noteName, shareOf, valueAt } from "./names.js";
import { keep, recall } from "./source.js";

const element = byId("pad");

export class Pad {
  #showSliders;

  /** `changed` is called after each move. `nudge` and `touch` are told of arrow keys and fingers on the sliders. */
  constructor(model, { changed, nudge, touch }) {
    Object.assign(this, { controls: model.controls, corners: model.corners, pitched: isPitched(model), changed });
    this.values = this.controls.map((control) => {
      const kept = recall("pad")?.[control.name];
      const initial = model.release && control.name.startsWith("timbre") ? control.min : control.default; // as recorded
      return clamp(Number.isFinite(kept) ? kept : initial, control.min, control.max);
    });
    this.#showSliders = showSliders(byId("sliders"), this.controls, { move: (axis, share) => this.moveTo({ [axis]: share }), nudge, touch });
    this.#drawLines();
    this.#show();
  }

  /** Each control's, from 0 to 1. The first runs across the pad, and the second up. */
  get shares() {
    return this.controls.map((control, axis) => shareOf(control, this.values[axis]));
  }

  /** Takes shares by axis. A control that has none stays where it is. */
  moveTo(shares) {
    this.values = this.controls.map((control, axis) => (axis in shares ? valueAt(control, clamp(shares[axis])) : this.values[axis]));
    if (0 in shares && this.pitched && isOn(byId("snap"))) this.values[0] = Math.round(this.values[0]);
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
    byId("pad-across").textContent = `${controls[0].name} →`;
    byId("pad-up").textContent = controls[1] ? `${controls[1].name} →` : "";
  }
}

const TICK_MS = 15;
const LONGEST_SECONDS = 120;
const REST_SECONDS = 0.05; // longer than a drag's frames are apart
const JUMP_SECONDS = 0.015;
const [record, loop, save] = ["record", "loop", "save"].map((name) => byId(`gesture-${name}`));
const now = () => performance.now() / 1000;

export class Gesture {
  #points; // each is seconds, and every control's share
  #timer = null;
  #began;
  overridden = false; // by a finger on the pad

  /** `changed` is called when it starts or stops moving. */
  constructor(pad, changed) {
    Object.assign(this, { pad, changed });
    const kept = recall("gesture"); // the run's model may have had other controls then
    this.#points = Array.isArray(kept) && kept[0]?.length === 1 + pad.controls.length ? kept : [];
    record.onclick = () => (isOn(record) ? this.finish() : this.#enter(record));
    loop.onclick = () => (isOn(loop) ? this.stop() : this.#loop());
    save.onclick = () => this.#save();
    this.#show();
  }

  get isMoving() {
    return this.#timer !== null;
  }

  get #isRecording() {
    return isOn(record) && this.isMoving;
  }

  /** The user has moved the pad. A recording waits for that. */
  begin() {
    if (!isOn(record) || this.isMoving) return;
    this.#points = [];
    this.#add(0, ...this.pad.shares);
    this.#enter(record, (seconds) => (seconds < LONGEST_SECONDS ? this.#show() : this.finish()));
  }

  /**
   * Takes down where the pad is. Each move calls it, since a timer runs late on a busy page.
   * A curve joins its points with lines, so a rest needs a point at its end too.
   */
  follow() {
    if (!this.#isRecording) return;
    const seconds = now() - this.#began, [last, ...shares] = this.#points.at(-1);
    if (seconds - last > REST_SECONDS) this.#add(seconds - JUMP_SECONDS, ...shares);
    this.#add(seconds, ...this.pad.shares);
  }

  finish() {
    if (!isOn(record)) return;
    if (!this.isMoving) return this.stop();
    this.follow();
    this.#loop();
  }

  stop() {
    this.follow();
    this.#enter(null);
  }

  #enter(button, tick) {
    if (isOn(record)) keep("gesture", this.#points);
    clearInterval(this.#timer);
    for (const lamp of [record, loop]) setOn(lamp, lamp === button);
    this.#began = now();
    this.#timer = tick ? setInterval(() => tick(now() - this.#began), TICK_MS) : null;
    tick?.(0);
    this.#show();
    this.changed();
  }

  /** A rest keeps only its ends. */
  #add(...values) {
    const points = this.#points, point = values.map((value) => Number(value.toFixed(5)));
    if (points.length > 1 && points.slice(-2).every((earlier) => String(earlier.slice(1)) === String(point.slice(1)))) points.pop();
    points.push(point);
  }

  #loop() {
    const points = this.#points;
    this.#enter(loop, (seconds) => {
      const time = seconds % (points.at(-1)[0] || 1);
      if (!this.overridden) this.pad.moveTo(points.findLast(([at]) => at <= time).slice(1));
    });
  }

  #save() {
    const { controls } = this.pad, name = byId("name").textContent;
    const cell = (control, value) => clamp(Number(value.toFixed(Math.max(3, decimalsOf(control, value) + 1))), control.min, control.max);
    const row = ([time, ...shares]) => [Number(time.toFixed(3)), ...controls.map((control, axis) => cell(control, valueAt(control, shares[axis])))];
    const lines = [["time", ...controls.map((control) => control.name)], ...this.#points.map(row)];
    download(new Blob([lines.join("\n"), "\n"], { type: "text/csv" }), `${name}-gesture.csv`);
    byId("gesture-hint").textContent = `Render it with: smf render MODEL --curve ${name}-gesture.csv --rate 48000`;
  }

  #show() {
    const points = this.#points, seconds = this.#isRecording ? now() - this.#began : points.at(-1)?.[0];
    const length = `${seconds?.toFixed(1)} s`;
    loop.disabled = save.disabled = points.length < 2 || isOn(record);
    byId("trail").setAttribute("points", points.map(([, x, y = 0.5]) => [x, 1 - y]).join(" "));
    byId("trail").classList.toggle("live", this.isMoving);
    const recording = this.isMoving ? `${length}. Let go, or press R, to end it.` : "Move on the pad to begin.";
    byId("gesture-hint").textContent = isOn(record) ? recording : points.length ? `${length} long.` : "";
  }
}
