// The piano on the screen, the computer's keyboard and MIDI keyboards, as MIDI messages, and which keys are sounding.

import { byId, clamp, make } from "./dom.js";
import { NOTES_OFF, RESET_CONTROLLERS, SOSTENUTO, SOUND_OFF, SUSTAIN } from "./engine.js";
import { noteName } from "./names.js";
import { keep, recall } from "./source.js";

const CODES = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon", "Quote");
const LABELS = "AWSEDFTGYHUJKOLP;'";
const STEPS = { KeyZ: "octave-down", KeyX: "octave-up", KeyC: "softer", KeyV: "louder" };
const BLACK = [1, 3, 6, 8, 10];
const [NOTE_OFF, NOTE_ON, CONTROL] = [0x80, 0x90, 0xb0];
export const VELOCITIES = [20, 40, 60, 80, 100, 127];
const piano = byId("piano"), narrow = matchMedia("(max-width: 760px), (max-height: 480px)");

export class Keys {
  sounding = new Map(); // by note, its velocity
  #pressed = new Map(); // by key code or pointer, the note that it started
  #down = new Set(); // the sounding notes that need no pedal
  #sustains = false;
  #caught = null; // while the sostenuto pedal is down, the notes that it holds
  #keys = new Map();

  constructor(low, high, send) {
    Object.assign(this, { low, high, send });
    for (let note = low; note <= high; note++) {
      this.#keys.set(note, make("div", { className: BLACK.includes(note % 12) ? "black" : "" }));
      this.#keys.get(note).dataset.note = note;
    }
    piano.replaceChildren(...this.#keys.values());
    piano.onpointerdown = (event) => {
      piano.setPointerCapture(event.pointerId);
      this.#follow(event);
    };
    piano.onpointermove = (event) => piano.hasPointerCapture(event.pointerId) && this.#follow(event);
    piano.onlostpointercapture = (event) => this.#play(event.pointerId);
    const louder = (by) => VELOCITIES[VELOCITIES.indexOf(this.velocity) + by] ?? this.velocity;
    for (const [id, by] of [["octave-down", -12], ["octave-up", 12]]) byId(id).onclick = () => keep("keys", this.#set(this.base + by, this.velocity));
    for (const [id, by] of [["softer", -1], ["louder", 1]]) byId(id).onclick = () => keep("keys", this.#set(this.base, louder(by)));
    narrow.onchange = () => this.#set(this.base, this.velocity);
    this.#set(...(recall("keys") ?? [12 * Math.round(((low + high) / 2 - 9) / 12), 100]));
  }

  /** The notes that the letter keys play. */
  get lettered() {
    return CODES.map((_, index) => this.inRange(this.base + index)).filter((note) => note !== null);
  }

  /** Goes by the key's place, so that any layout has a piano on its middle rows. */
  keyDown({ code, repeat }) {
    if (!repeat && CODES.includes(code)) this.#play(code, this.base + CODES.indexOf(code), this.velocity);
    if (STEPS[code]) byId(STEPS[code]).click();
    return CODES.includes(code) || code in STEPS;
  }

  keyUp({ code }) {
    this.#play(code);
  }

  releaseAll() {
    for (const holder of this.#pressed.keys()) this.#play(holder);
  }

  /** For when the engine is silenced. */
  forget() {
    this.sounding.clear();
    this.#down.clear();
    this.#liftPedals();
  }

  strikeAgain() {
    for (const note of this.#pressed.values()) this.send(NOTE_ON, note, this.sounding.get(note) ?? this.velocity);
  }

  take(status, first, second) {
    const kind = status & 0xf0, controller = kind === CONTROL ? first : -1;
    if (kind === NOTE_ON && second) {
      this.sounding.set(first, second);
      this.#down.add(first);
    } else if (kind === NOTE_ON || kind === NOTE_OFF) this.#down.delete(first);
    else if (controller === SUSTAIN) this.#sustains = second >= 64;
    else if (controller === SOSTENUTO) this.#caught = second < 64 ? null : (this.#caught ?? new Set(this.#down));
    else if (controller === RESET_CONTROLLERS) this.#liftPedals();
    else if (controller === SOUND_OFF || controller >= NOTES_OFF) this.#down.clear();
    if (controller === SOUND_OFF) this.sounding.clear();
    for (const note of this.sounding.keys())
      if (!this.#down.has(note) && !this.#sustains && !this.#caught?.has(note)) this.sounding.delete(note);
    this.send(status, first, second);
  }

  /** As the engine moves a note into its range, by octaves. Null if none is there. */
  inRange(note) {
    const octaves = Math.ceil(Math.max(0, this.low - note) / 12) - Math.ceil(Math.max(0, note - this.high) / 12);
    return this.#keys.has(note + 12 * octaves) ? note + 12 * octaves : null;
  }

  /** Each sounding key is as bright as it was struck. `held` is the pad's note, if it has one. */
  light(held) {
    const lit = new Map([[held, 100], ...[...this.sounding].map(([note, velocity]) => [this.inRange(note), velocity])]);
    for (const [note, key] of this.#keys)
      if (key.classList.toggle("down", lit.has(note))) key.style.setProperty("--velocity", lit.get(note) / 127);
  }

  #liftPedals() {
    this.#sustains = false;
    this.#caught = null;
  }

  /** A key is louder towards its front edge. */
  #follow({ pointerId, clientX, clientY }) {
    const key = document.elementFromPoint(clientX, clientY), note = key?.dataset.note;
    if (!note) return this.#play(pointerId);
    const { top, height } = key.getBoundingClientRect();
    this.#play(pointerId, Number(note), Math.round(15 + 112 * clamp((clientY - top) / (0.95 * height))));
  }

  /** The new note starts before the old one ends, so that a slide is legato. */
  #play(holder, note, velocity) {
    const old = this.#pressed.get(holder);
    if (note === old) return;
    if (note === undefined) this.#pressed.delete(holder);
    else {
      this.#pressed.set(holder, note);
      this.take(NOTE_ON, note, velocity);
    }
    if (old !== undefined && ![...this.#pressed.values()].includes(old)) this.take(NOTE_OFF, old, 0);
  }

  /** A phone shows one octave, so that a finger can find its keys. Gives what it has set. */
  #set(base, velocity) {
    this.base = clamp(base, 12 * Math.floor(this.low / 12), 12 * Math.floor((this.high - 1) / 12));
    this.velocity = velocity;
    const first = clamp(this.base, this.low, Math.max(this.low, this.high - 12));
    for (const [note, key] of this.#keys) {
      key.textContent = LABELS[note - this.base] ?? "";
      key.hidden = narrow.matches && (note < first || note > first + 12);
    }
    piano.style.setProperty("--whites", piano.querySelectorAll(":not(.black, [hidden])").length || 1);
    byId("octave").textContent = noteName(this.base);
    byId("velocity").textContent = velocity;
    return [this.base, velocity];
  }
}

/** Listens to every Web MIDI input, now and later. `report` gets a line to show. Gives a function that stops it. */
export async function connectMidi(take, report) {
  if (!navigator.requestMIDIAccess) throw new Error("This browser has no Web MIDI.");
  const access = await navigator.requestMIDIAccess().catch((error) => {
    throw new Error(`MIDI is not available: ${error.message}`);
  });
  access.onstatechange = () => {
    const inputs = [...access.inputs.values()];
    for (const input of inputs) input.onmidimessage = ({ data }) => data[0] < 0xf0 && take(data[0], data[1], data[2] ?? 0);
    report(inputs.length ? `MIDI from ${inputs.map((input) => input.name).join(", ")}` : "No MIDI keyboard is connected yet.");
  };
  access.onstatechange();
  return () => {
    access.onstatechange = null;
    for (const input of access.inputs.values()) {
      input.onmidimessage = null;
      input.close?.(); // some systems let only one program have it open
    }
    report("");
  };
}
