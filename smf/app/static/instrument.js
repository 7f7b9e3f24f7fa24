// The trained model as a node in the audio graph.

import { addWorklet, context, output } from "./audio.js";
import { complain } from "./dom.js";
import { CHANNELS, Engine, HOLD, LIMITER, NOTES_OFF, PRECISIONS, RATE, SMOOTHING, SOFT, SOSTENUTO, SUSTAIN } from "./engine.js";
import { getBytes } from "./source.js";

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
  const [wasm, model] = await Promise.all([fastestEngine(), getBytes(`${folder}model.smf`), addWorklet()]);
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
    const node = this.#node, fader = this.#fader;
    if (!node) return;
    fader.gain.setTargetAtTime(0, context.currentTime, FADE_SECONDS);
    setTimeout(() => {
      node.port.postMessage(["close"]);
      fader.disconnect();
    }, 20_000 * FADE_SECONDS);
  }
}

const TRIAL_MS = 150;
const SAFE_LOAD = 0.6; // of the audio thread's time
const MOST_VOICES = 8;
const TRIAL_HITS = 16; // a second, so that they overlap

async function timesRealTime(wasm, model, precision, rate) {
  const engine = new Engine((await WebAssembly.instantiate(wasm)).instance, model, precision);
  const player = engine.newPlayer(rate, 1, 0);
  engine.c.smf_player_set(player, RATE, TRIAL_HITS);
  engine.c.smf_player_set(player, HOLD, 1);
  // The best of several spells: the browser starts with quickly compiled code, and improves it.
  let best = 0;
  for (let spell = 0; spell < 5; spell++) {
    const started = performance.now();
    let samples = 0;
    do samples += engine.render(player, 128).length / CHANNELS;
    while (performance.now() - started < TRIAL_MS / 5);
    best = Math.max(best, samples / rate / ((performance.now() - started) / 1000));
    await new Promise((resolve) => setTimeout(resolve));
  }
  return best;
}

/** How fast this machine plays a model, and so which weights and how many voices to use. */
async function measureSpeed(wasm, model, rate) {
  const trials = [];
  for (const precision of PRECISIONS) trials.push({ precision, speed: await timesRealTime(wasm, model, precision, rate) });
  const { precision, speed } = trials.reduce((a, b) => (b.speed > a.speed ? b : a));
  const voices = Math.min(MOST_VOICES, Math.floor(speed * SAFE_LOAD));
  return { precision, speed, voices: Math.max(1, voices), tooHeavy: voices < 1 };
}
