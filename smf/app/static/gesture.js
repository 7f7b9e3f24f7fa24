// A movement on the pad: recorded, looped, and saved as a curve for `smf render`.

import { byId, download, isOn, setOn } from "./dom.js";
import { keep, recall } from "./kept.js";
import { valueAt } from "./names.js";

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
    for (const each of [record, loop]) setOn(each, each === button);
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
