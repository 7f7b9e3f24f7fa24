// How controls, notes, corners and times are written.

import { make } from "./dom.js";

const NOTES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
export const LETTERS = ["A", "B", "C", "D"];
const VERDICTS = { good: "Good likeness", fair: "Fair likeness", poor: "Poor likeness" };

export const noteName = (note) => NOTES[note % 12] + (Math.floor(note / 12) - 1);
export const valueAt = (control, share) => control.min + share * (control.max - control.min);
export const shareOf = (control, value) => (value - control.min) / (control.max - control.min);
export const soundName = (id) => (/^\d+$/.test(id) ? `Candidate ${id}` : id);
export const isPitched = ({ controls: [first] }) => first.name === "pitch" && first.min >= 0 && first.max <= 127;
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

export function describe(control, value) {
  const note = control.name === "pitch" && value >= 0 ? ` ${noteName(Math.round(value))}` : "";
  return `${control.name} ${value.toFixed(2)}${note}`;
}

/** A corner's letter and name, as two elements of the given tag. `pitch` is the model's range, if it has one. */
export function cornerTile(index, id, pitch, tag) {
  const [first, second] = [index % 2, index >> 1];
  const place = pitch ? `${noteName(pitch[first])}, timbre ${second}` : `x ${first}, y ${second}`;
  const name = make(tag, {}, id ? soundName(id) : "Empty", make("small", {}, place));
  const tile = make("div", { className: "corner" }, make(tag, {}, LETTERS[index]), name);
  tile.style.gridArea = LETTERS[index];
  return tile;
}
