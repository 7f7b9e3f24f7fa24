// The trained model as a node in the audio graph.

import { addWorklet, context, output } from "./audio.js";
import { complain } from "./dom.js";
import { CHANNELS, Engine, HOLD, LIMITER, NOTES_OFF, PRECISIONS, RATE, SMOOTHING, SOFT, SOSTENUTO, SUSTAIN, VOICES } from "./engine.js";
import { getBytes } from "./source.js";

const POINTER_SMOOTHING_SECONDS = 0.025; // longer than the wait between two pointer events
const FADE_SECONDS = 0.01;
let latest = null;

/** One instrument for all views, made anew when the model changes. An earlier model has a `folder`. */
export function instrumentFor(model, folder = "") {
  if (latest?.stamp !== model.stamp || latest.hasFailed) {
    latest?.ready.then((instrument) => instrument.close(), () => {});
    const loading = (latest = { stamp: model.stamp, ready: load(folder, model.stamp) });
    loading.ready.catch(() => (loading.hasFailed = true));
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

const [EASY_LOAD, SAFE_LOAD, HEAVY_LOAD] = [0.5, 0.65, 0.85]; // of the audio thread's time
const FADING_VOICES = 4; // a guess at how many sound besides the keys that are down

class Instrument {
  voices; // that this machine has time for just now
  /** Gives the number of keys that sound. */
  countKeys = () => 0;
  onVoices = () => {};
  #legato = false;
  #wasHeavy = false;
  #node;
  #fader = new GainNode(context);

  constructor(wasm, model, trial, stamp) {
    Object.assign(this, { trial, stamp, voices: trial.voices });
    const processorOptions = { wasm, model, precision: trial.precision, seed: Date.now(), voices: trial.voices };
    this.#node = new AudioWorkletNode(context, "instrument", { numberOfInputs: 0, outputChannelCount: [CHANNELS], processorOptions });
    this.#node.onprocessorerror = (event) => complain(event.message || "The engine has stopped.");
    this.#node.port.onmessage = ({ data }) => this.#fit(data);
    this.#node.connect(this.#fader).connect(output);
    this.set(LIMITER, 1);
    this.set(SMOOTHING, POINTER_SMOOTHING_SECONDS);
  }

  get isShort() {
    return this.voices < this.trial.voices;
  }

  /** One stall sheds nothing. With fewer voices the engine drops its quietest, and one alone would be legato. */
  #fit(load) {
    const before = this.voices, sounding = Math.min(before, this.countKeys() + FADING_VOICES);
    if (load > HEAVY_LOAD && this.#wasHeavy) this.voices = Math.max(2, Math.floor((sounding * SAFE_LOAD) / load));
    else if (load < EASY_LOAD) this.voices = Math.min(this.trial.voices, Math.ceil(1.2 * before));
    this.#wasHeavy = load > HEAVY_LOAD;
    if (this.voices === before) return;
    this.legato(this.#legato);
    this.onVoices();
  }

  legato(on) {
    this.set(VOICES, (this.#legato = on) ? 1 : this.voices);
  }

  set(parameter, value) {
    this.#node.port.postMessage(["set", parameter, value]);
  }

  midi(status, first, second) {
    this.#node.port.postMessage(["midi", status, first, second]);
  }

  mute(muted) {
    this.#fader.gain.setTargetAtTime(Number(!muted), context.currentTime, FADE_SECONDS);
  }

  silence() {
    this.set(HOLD, 0);
    for (let channel = 0; channel < 16; channel++)
      for (const controller of [SUSTAIN, SOSTENUTO, SOFT, NOTES_OFF]) this.midi(0xb0 | channel, controller, 0);
  }

  close() {
    const node = this.#node, fader = this.#fader;
    fader.gain.setTargetAtTime(0, context.currentTime, FADE_SECONDS);
    setTimeout(() => {
      node.port.postMessage(["close"]);
      fader.disconnect();
    }, 20_000 * FADE_SECONDS);
  }
}

const TRIAL_MS = 150;
const FEWEST_VOICES = 16; // that a player is made with
const TRIAL_HITS = 16; // a second, so that they overlap

async function timesRealTime(engine, rate) {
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

/** How fast this machine plays a model, and so which weights to use. `voices` is the most that suit the model. */
async function measureSpeed(wasm, model, rate) {
  const trials = [];
  for (const precision of PRECISIONS) {
    const engine = new Engine((await WebAssembly.instantiate(wasm)).instance, model, precision);
    trials.push({ precision, speed: await timesRealTime(engine, rate), voices: Math.max(FEWEST_VOICES, engine.c.smf_model_voices(engine.model)) });
  }
  const best = trials.reduce((a, b) => (b.speed > a.speed ? b : a));
  return { ...best, tooHeavy: best.speed * SAFE_LOAD < 1 };
}
