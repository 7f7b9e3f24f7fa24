// A pad for each sound of a model of hits, struck by pointers, the computer's keys and MIDI. It stands in for Keys.

import { byId, make } from "./dom.js";
import { VELOCITIES } from "./keys.js";
import { keep, recall } from "./source.js";

export const MORPH_KEY = 0; // no sound lies on it, so it always strikes the one at the controls
const LETTERS = [..."ASDFGHJKLWETYUIO"];
const STEPS = { KeyC: "softer", KeyV: "louder" };
const DRUM_ON = 0x99;
const LIT_MS = 150;

export class Hits {
  sounding = new Map(); // always empty, since no key holds a hit
  #pads = new Map(); // by key
  #codes = new Map(); // by key code, its key

  constructor(model, send) {
    this.send = send;
    const own = Object.entries(model.keys).sort(([, a], [, b]) => a - b);
    own.forEach(([name, key], index) => this.#add(name, key, LETTERS[index], `key ${key}`));
    this.#add(`At ${model.controls.map(({ name }) => name).join(", ")}`, MORPH_KEY, "Q", "the pad's place");
    byId("hits").replaceChildren(...this.#pads.values());
    for (const [id, by] of [["softer", -1], ["louder", 1]])
      byId(id).onclick = () => keep("velocity", this.#set(VELOCITIES[VELOCITIES.indexOf(this.velocity) + by] ?? this.velocity));
    this.#set(recall("velocity") ?? 100);
  }

  /** The keys that the letter keys strike. */
  get lettered() {
    return [...this.#codes.values()];
  }

  strike(key) {
    this.take(DRUM_ON, key, this.velocity);
  }

  keyDown({ code, repeat }) {
    if (!repeat && this.#codes.has(code)) this.strike(this.#codes.get(code));
    if (STEPS[code]) byId(STEPS[code]).click();
    return this.#codes.has(code) || code in STEPS;
  }

  take(status, first, second) {
    if (status >> 4 === 9 && second) this.#pads.get(first)?.animate({ boxShadow: ["inset 0 0 0 40px #ffb347", "inset 0 0 0 40px #ffb34700"] }, LIT_MS);
    this.send(status, first, second);
  }

  // Hits ring out, so there is nothing to let go of, to keep lit or to strike again.
  keyUp() {}
  releaseAll() {}
  forget() {}
  light() {}
  strikeAgain() {}

  /** A pointer strikes on its way down. A click with no pointer is Enter or Space. */
  #add(name, key, letter, about) {
    const pad = make("button", { title: name }, make("span", {}, name), make("small", {}, [letter, about].filter(Boolean).join(" · ")));
    pad.onpointerdown = (event) => event.button || this.strike(key);
    pad.onclick = (event) => event.detail || event.pointerType || this.strike(key);
    this.#pads.set(key, pad);
    if (letter) this.#codes.set(`Key${letter}`, key);
  }

  #set(velocity) {
    byId("velocity").textContent = velocity;
    return (this.velocity = velocity);
  }
}
