// The pad, where the model's controls stand, and gestures: movements that are recorded, looped, and saved as curves.

import { byId, clamp, download, isOn, make, setOn } from "./dom.js";
import { describe, isPitched, noteName, shareOf, valueAt } from "./names.js";
import { keep, recall } from "./source.js";

const element = byId("pad");

export class Pad {
  /** `changed` is called after each move. */
  constructor(model, changed) {
    Object.assign(this, { controls: model.controls, pitched: isPitched(model), changed });
    const kept = (control) => recall("pad")?.[control.name];
    const initial = (control) => (model.release && control.name === "timbre" ? control.min : control.default); // as recorded
    this.values = this.controls.map((control) => clamp(Number.isFinite(kept(control)) ? kept(control) : initial(control), control.min, control.max));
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

const TICK_MS = 15;
const LONGEST_SECONDS = 120;
const REST_SECONDS = 0.05; // longer than a drag's frames are apart
const JUMP_SECONDS = 0.015;
const [record, loop, save] = ["record", "loop", "save"].map((name) => byId(`gesture-${name}`));
const now = () => performance.now() / 1000;

export class Gesture {
  #points; // each is seconds, and the pad's shares
  #timer = null;
  #began;
  overridden = false; // by a finger on the pad

  /** `changed` is called when it starts or stops moving. */
  constructor(pad, changed) {
    Object.assign(this, { pad, changed });
    this.#points = Array.isArray(recall("gesture")) ? recall("gesture") : [];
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
    if (points.length > 1 && points.slice(-2).every(([, x, y]) => x === point[1] && y === point[2])) points.pop();
    points.push(point);
  }

  #loop() {
    const points = this.#points;
    this.#enter(loop, (seconds) => {
      const time = seconds % (points.at(-1)[0] || 1);
      if (!this.overridden) this.pad.moveTo(...points.findLast(([at]) => at <= time).slice(1));
    });
  }

  #save() {
    const controls = this.pad.controls.slice(0, 2), name = byId("name").textContent;
    const rows = this.#points.map(([time, ...shares]) => [time, ...controls.map((control, i) => valueAt(control, shares[i]))]);
    const lines = [["time", ...controls.map((control) => control.name)], ...rows.map((row) => row.map((value) => Number(value.toFixed(3))))];
    download(new Blob([lines.join("\n"), "\n"], { type: "text/csv" }), `${name}-gesture.csv`);
    byId("gesture-hint").textContent = `Render it with: smf render MODEL --curve ${name}-gesture.csv --rate 48000`;
  }

  #show() {
    const points = this.#points, seconds = this.#isRecording ? now() - this.#began : points.at(-1)?.[0];
    const length = `${seconds?.toFixed(1)} s`;
    loop.disabled = save.disabled = points.length < 2 || isOn(record);
    byId("trail").setAttribute("points", points.map(([, x, y]) => [x, 1 - y]).join(" "));
    byId("trail").classList.toggle("live", this.isMoving);
    const recording = this.isMoving ? `${length}. Let go, or press R, to end it.` : "Move on the pad to begin.";
    byId("gesture-hint").textContent = isOn(record) ? recording : points.length ? `${length} long.` : "";
  }
}
