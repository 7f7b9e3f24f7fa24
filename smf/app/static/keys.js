// The piano on the screen, the computer's keyboard and Web MIDI, all as MIDI messages.

import { clamp, make } from "./dom.js";

const CODES = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon", "Quote");
const LABELS = "AWSEDFTGYHUJKOLP;'";
const BLACK = [1, 3, 6, 8, 10];
const [NOTE_ON, NOTE_OFF, VELOCITY] = [0x90, 0x80, 110];

export class Keys {
  #pressed = new Map(); // by key code or pointer, the note that it started
  #lit = new Set();
  #keys = new Map();

  constructor(piano, low, high, send) {
    Object.assign(this, { low, high, send, base: 12 * Math.floor((low + 3) / 12) });
    for (let note = low; note <= high; note++) {
      this.#keys.set(note, make("div", { className: BLACK.includes(note % 12) ? "black" : "" }));
      this.#keys.get(note).dataset.note = note;
    }
    piano.replaceChildren(...this.#keys.values());
    piano.style.setProperty("--whites", piano.querySelectorAll(":not(.black)").length || 1);
    const follow = (event) => {
      const note = document.elementFromPoint(event.clientX, event.clientY)?.dataset.note;
      this.#play(event.pointerId, note && Number(note));
    };
    piano.onpointerdown = (event) => {
      piano.setPointerCapture(event.pointerId);
      follow(event);
    };
    piano.onpointermove = (event) => piano.hasPointerCapture(event.pointerId) && follow(event);
    piano.onlostpointercapture = (event) => this.#play(event.pointerId);
    this.#label();
  }

  get anyDown() {
    return this.#lit.size > 0;
  }

  /** Goes by the key's place, so that any layout has a piano on its middle rows. */
  keyDown({ code, repeat }) {
    if (!repeat && CODES.includes(code)) this.#play(code, this.base + CODES.indexOf(code));
    const shift = { KeyZ: -12, KeyX: 12 }[code];
    if (!shift) return CODES.includes(code);
    this.base = clamp(this.base + shift, 12 * Math.floor(this.low / 12), 12 * Math.floor(this.high / 12));
    this.#label();
    return true;
  }

  keyUp({ code }) {
    this.#play(code);
  }

  releaseAll() {
    for (const holder of this.#pressed.keys()) this.#play(holder);
  }

  take(status, first, second) {
    if ((status & 0xf0) === NOTE_ON && second) this.#lit.add(first);
    else if ([NOTE_ON, NOTE_OFF].includes(status & 0xf0)) this.#lit.delete(first);
    for (const [note, key] of this.#keys) key.classList.toggle("down", this.#lit.has(note));
    this.send(status, first, second);
  }

  /** The new note starts before the old one ends, so that a slide is legato. */
  #play(holder, note) {
    const old = this.#pressed.get(holder);
    if (note === old) return;
    if (note === undefined) this.#pressed.delete(holder);
    else {
      this.#pressed.set(holder, note);
      this.take(NOTE_ON, note, VELOCITY);
    }
    if (old !== undefined) this.take(NOTE_OFF, old, 0);
  }

  #label() {
    for (const [note, key] of this.#keys) key.textContent = LABELS[note - this.base] ?? "";
  }
}

/** Listens to every input, now and later. `report` gets a line to show. */
export async function connectMidi(take, report) {
  if (!navigator.requestMIDIAccess) throw new Error("This browser has no Web MIDI.");
  const access = await navigator.requestMIDIAccess().catch((error) => {
    throw new Error(`MIDI is not available: ${error.message}`);
  });
  access.onstatechange = () => {
    const inputs = [...access.inputs.values()];
    for (const input of inputs) input.onmidimessage = ({ data }) => data.length === 3 && take(...data);
    report(inputs.length ? `MIDI from ${inputs.map((input) => input.name).join(", ")}` : "No MIDI keyboard is connected yet.");
  };
  access.onstatechange();
}
