// How controls, notes, corners and times are written.

import { clamp, make } from "./dom.js";

const NOTES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
export const LETTERS = [..."ABCDEFGHIJKLMNOP"];
const VERDICTS = { good: "Good likeness", fair: "Fair likeness", poor: "Poor likeness" };

export const noteName = (note) => NOTES[note % 12] + (Math.floor(note / 12) - 1);
const BUILDS = { smoke: "trial build", quick: "quick build", standard: "long build" };
export const buildName = (preset) => BUILDS[preset] ?? `${preset ?? ""} build`.trim();
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const isCandidate = (id) => /^\d+$/.test(id);
export const soundName = (id) => (isCandidate(id) ? `Candidate ${id}` : id.replace(/^\.\/$/, "All of them").replace(/\/$/, ""));
export const isPitched = ({ controls: [first] }) => first.name === "pitch" && first.min >= 0 && first.max <= 127;
export const hasWholeNotes = (run) => Boolean(run.pitch) && run.full_rate > 16_000;
export const hasHits = ({ pace }) => pace?.name === "rate";
export const cornerNames = (names) => [...new Set(names.filter(Boolean))].join(", ");
export const verdictName = (verdict) => VERDICTS[verdict?.word]?.concat(verdict.trial ? ", from a trial build" : "");
export const count = (number, thing) => `${number.toLocaleString("en")} ${thing}${number === 1 ? "" : "s"}`;
export const when = (time) => new Date(time).toLocaleString([], { day: "numeric", month: "short", hour: "numeric", minute: "2-digit" });

export function timeLeft(seconds) {
  if (!Number.isFinite(seconds)) return "";
  const minutes = Math.round(seconds / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min left`;
  return seconds < 90 ? `${Math.ceil(seconds)} s left` : `${minutes} min left`;
}

/** A control's value at a share of its travel, and the reverse. */
export const valueAt = ({ min, max, logarithmic }, share) => (logarithmic ? min * (max / min) ** share : min + share * (max - min));
export const shareOf = ({ min, max, logarithmic }, value) => (logarithmic ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min));

/** Enough places to show about a hundredth of the control's travel. */
export function decimalsOf({ name, min, max, logarithmic }, value) {
  return name === "pitch" ? 2 : clamp(2 - Math.floor(Math.log10(logarithmic ? value : max - min)), 0, 9);
}

export function reading(control, value) {
  const after = control.name === "pitch" && value >= 0 ? noteName(Math.round(value)) : control.unit !== control.name && control.unit;
  return [value.toFixed(decimalsOf(control, value)), after].filter(Boolean).join(" ");
}

/** Such as "speed · 10 to 80 km/h". A control from 0 to 1 has only its name. */
export function axisName({ name, min, max, unit }) {
  const range = `${Number(min.toPrecision(4))} to ${Number(max.toPrecision(4))} ${unit === name ? "" : unit}`.trim();
  return name === "pitch" || range === "0 to 1" ? name : `${name} · ${range}`;
}

export const describe = (control, value) => `${control.name} ${reading(control, value)}`;

/** The numbers of the corners around the first two controls, where each further one is at its nearer end. */
export function cornersInView(shares) {
  const first = shares.reduce((sum, share, axis) => sum + (axis > 1 && share > 0.5 ? 1 << axis : 0), 0);
  return (shares.length > 1 ? [0, 1, 2, 3] : [0, 1]).map((corner) => first + corner);
}

/** A corner's letter and name, as two elements of the given tag. Bit i of its number is control i at its high end. */
export function cornerTile(number, id, controls, tag) {
  const ends = controls.map(({ name, min, max }, axis) => {
    const end = (number >> axis) & 1 ? max : min;
    return name === "pitch" ? noteName(end) : `${name} ${Number(end.toPrecision(5))}`;
  });
  const name = make(tag, {}, id ? soundName(id) : "Empty", make("small", {}, ends.join(", ")));
  const tile = make("div", { className: "corner" }, make(tag, {}, LETTERS[number]), name);
  tile.style.order = number ^ 2; // the second control runs upwards
  return tile;
}
