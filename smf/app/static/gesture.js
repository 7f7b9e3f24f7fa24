// Gestures: movements on the pad that are recorded, looped, and saved as curves.

import { byId, clamp, download, isOn, setOn } from "./dom.js";
import { decimalsOf } from "./names.js";
import { keep, recall } from "./source.js";

const TICK_MS = 15;
const LONGEST_SECONDS = 120;
const REST_SECONDS = 0.05; // longer than a drag's frames are apart
const JUMP_SECONDS = 0.015;
const [record, loop, undo, save] = ["record", "loop", "undo", "save"].map((name) => byId(`gesture-${name}`));
const quote = navigator.userAgent.includes("Windows") ? (word) => `"${word}"` : (word) => `'${word.replaceAll("'", "'\\''")}'`;
const forShell = (word) => (/^[\w.-]+$/.test(word) ? word : quote(word));
const now = () => performance.now() / 1000;

export class Gesture {
  #points; // each is seconds, and every control's share
  #earlier; // those that the last drawing replaced
  #timer = null;
  #began;
  overridden = false; // by a finger on the pad

  /** `changed` is called when it starts or stops moving. */
  constructor(pad, changed) {
    Object.assign(this, { pad, changed });
    const fits = (kept) => Array.isArray(kept) && kept[0]?.length === 1 + pad.controls.length; // the run's model may have had other controls then
    [this.#points, this.#earlier] = [recall("gesture"), recall("earlier gesture")].map((kept) => (fits(kept) ? kept : []));
    record.onclick = () => (isOn(record) ? this.finish() : this.#enter(record));
    loop.onclick = () => (isOn(loop) ? this.stop() : this.#loop());
    undo.onclick = () => this.#undo();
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
    [this.#points, this.#earlier] = [[], this.#points];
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
    if (this.#isRecording) this.#keep();
    clearInterval(this.#timer);
    for (const lamp of [record, loop]) setOn(lamp, lamp === button);
    this.#began = now();
    this.#timer = tick ? setInterval(() => tick(now() - this.#began), TICK_MS) : null;
    tick?.(0);
    this.#show();
    this.changed();
  }

  #keep() {
    keep("gesture", this.#points);
    keep("earlier gesture", this.#earlier);
  }

  /** A second time, it brings back the newer one. */
  #undo() {
    [this.#points, this.#earlier] = [this.#earlier, this.#points];
    this.#keep();
    if (isOn(loop)) this.#loop();
    else this.#show();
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
    const { controls } = this.pad, name = `${byId("name").textContent}-gesture.csv`;
    const cell = (control, value) => clamp(Number(value.toFixed(Math.max(3, decimalsOf(control, value) + 1))), control.min, control.max);
    const row = ([time, ...shares]) => [Number(time.toFixed(3)), ...this.pad.valuesAt(shares).map((value, axis) => cell(controls[axis], value))];
    const lines = [["time", ...controls.map((control) => control.name)], ...this.#points.map(row)];
    download(new Blob([lines.join("\n"), "\n"], { type: "text/csv" }), name);
    byId("gesture-hint").textContent = `Render it with: smf render MODEL --curve ${forShell(name)} --rate 48000`;
  }

  #show() {
    const points = this.#points, seconds = this.#isRecording ? now() - this.#began : points.at(-1)?.[0];
    const length = `${seconds?.toFixed(1)} s`;
    loop.disabled = save.disabled = points.length < 2 || isOn(record);
    undo.hidden = !this.#earlier.length || isOn(record);
    byId("trail").setAttribute("points", points.map(([, x, y = 0.5]) => [x, 1 - y]).join(" "));
    byId("trail").classList.toggle("live", this.isMoving);
    const recording = this.isMoving ? `${length}. Let go, or press R, to end it.` : "Move on the pad to begin.";
    byId("gesture-hint").textContent = isOn(record) ? recording : points.length ? `${length} long.` : "";
  }
}
