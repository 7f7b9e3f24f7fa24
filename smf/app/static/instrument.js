// The trained model as a node in the audio graph.

import { addWorklet, context, output } from "./audio.js";
import { complain } from "./dom.js";
import { CHANNELS, HOLD, LIMITER, NOTES_OFF, SMOOTHING, SOFT, SOSTENUTO, SUSTAIN } from "./engine.js";
import { getBytes } from "./source.js";
import { measureSpeed } from "./speed.js";

const POINTER_SMOOTHING_SECONDS = 0.025; // longer than the wait between two pointer events
const FADE_SECONDS = 0.01;
let latest = null;

/** One instrument for all views, made anew when the model changes. An earlier model has a `folder`. */
export function instrumentFor(model, folder = "") {
  if (latest?.stamp !== model.stamp) {
    latest?.ready.then((instrument) => instrument.close(), () => {});
    latest = { stamp: model.stamp, ready: load(folder, model.stamp) };
  }
  return latest.ready;
}

async function fastestEngine() {
  for (const build of ["engine-relaxed.wasm", "engine.wasm"]) {
    const wasm = await getBytes(build);
    if (WebAssembly.validate(wasm)) return wasm;
  }
  throw new Error("This browser lacks WebAssembly SIMD. Use a newer one.");
}

async function load(folder, stamp) {
  const worklet = addWorklet(import.meta.resolve("./instrument-worklet.js"));
  const [wasm, model] = await Promise.all([fastestEngine(), getBytes(`${folder}model.smf`), worklet]);
  return new Instrument(wasm, model, await measureSpeed(wasm, model, context.sampleRate), stamp);
}

class Instrument {
  #options;
  #node;
  #fader;
  #level = 1;
  #settings = new Map([[LIMITER, 1], [SMOOTHING, POINTER_SMOOTHING_SECONDS]]);

  constructor(wasm, model, trial, stamp) {
    Object.assign(this, { trial, stamp });
    this.#options = { wasm, model, precision: trial.precision, seed: Date.now() };
    this.useVoices(trial.voices);
  }

  /** Starts a new player with the same settings. */
  useVoices(voices) {
    this.close();
    const options = { numberOfInputs: 0, outputChannelCount: [CHANNELS], processorOptions: { ...this.#options, voices } };
    this.#node = new AudioWorkletNode(context, "instrument", options);
    this.#node.onprocessorerror = (event) => complain(event.message || "The engine has stopped.");
    this.#node.connect((this.#fader = new GainNode(context, { gain: this.#level }))).connect(output);
    for (const [parameter, value] of this.#settings) this.set(parameter, value);
  }

  set(parameter, value) {
    this.#settings.set(parameter, value);
    this.#node.port.postMessage(["set", parameter, value]);
  }

  midi(status, first, second) {
    this.#node.port.postMessage(["midi", status, first, second]);
  }

  mute(muted) {
    this.#fader.gain.setTargetAtTime((this.#level = Number(!muted)), context.currentTime, FADE_SECONDS);
  }

  silence() {
    this.set(HOLD, 0);
    for (let channel = 0; channel < 16; channel++)
      for (const controller of [SUSTAIN, SOSTENUTO, SOFT, NOTES_OFF]) this.midi(0xb0 | channel, controller, 0);
  }

  close() {
    const [node, fader] = [this.#node, this.#fader];
    if (!node) return;
    fader.gain.setTargetAtTime(0, context.currentTime, FADE_SECONDS);
    setTimeout(() => {
      node.port.postMessage(["close"]);
      fader.disconnect();
    }, 20_000 * FADE_SECONDS);
  }
}
