// A Sound Model Factory instrument. index.d.ts says what each function does.

import { BLOCK, Engine } from "./engine.js";
import { info, mostVoices, parameters, settings, usualVoices, ways } from "./facts.js";

export { info };

const ROUNDING = 1e-5; // of a range: a ramp to its very end may overshoot by this much
const [LIFE_AT, WAYS_AT, AUDIO_AT] = [8 * BLOCK, 9 * BLOCK, 11 * BLOCK]; // in the engine's scratch, after the controls

function once(make) {
  let made;
  return () => (made ??= make().catch((error) => ((made = undefined), Promise.reject(error))));
}

function decode(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Fetched on first use, so that a bundler keeps it out of the page's first load. The faster engine comes first. */
const getData = once(async () => {
  const { processor, worklet, engines, model } = await import("./data.js");
  const engine = engines.map(decode).find((bytes) => WebAssembly.validate(bytes));
  if (!engine) throw new Error("This JavaScript lacks WebAssembly SIMD. Use a newer browser or Node.");
  return { processor, worklet, bytes: { engine, model: decode(model) } };
});

const getEngine = once(async () => {
  const { bytes } = await getData();
  return new Engine((await WebAssembly.instantiate(bytes.engine)).instance, bytes.model);
});

function checkWhole(name, value, min, max) {
  if (!(Number.isInteger(value) || typeof value === "bigint") || value < min || value > max)
    throw new RangeError(`${name} should be a whole number from ${min} to ${max}, not ${value}.`);
}

function checkForm(seed, rate, channels) {
  checkWhole("The seed", seed, 0, 2n ** 64n - 1n);
  checkWhole("The rate", rate, 4000, 384000);
  checkWhole("The number of channels", channels, 1, 2);
}

function checkControl(known, name, values) {
  const control = known.find((other) => other.name === name);
  const listing = () => `This model takes ${known.map(({ name, min, max }) => `${name} (${min} to ${max})`).join(", ")}.`;
  if (!control) throw new RangeError(`There is no control '${name}'. ${listing()}`);
  const slack = ROUNDING * (control.max - control.min);
  for (const value of values)
    if (typeof value !== "number" || !(value >= control.min - slack && value <= control.max + slack))
      throw new RangeError(`${name}=${value} is out of range. ${listing()}`);
}

function keyNumber(key) {
  if (typeof key === "string" && !Object.hasOwn(info.keys, key))
    throw new RangeError(`No sound is named '${key}'. This model has ${Object.keys(info.keys).join(", ") || "no names"}.`);
  const number = typeof key === "string" ? info.keys[key] : key;
  checkWhole("A key", number, 0, 127);
  return number;
}

function checkVelocity(velocity) {
  if (!(velocity >= 1 && velocity <= 127)) throw new RangeError(`The velocity should be from 1 to 127, not ${velocity}.`);
}

const forgotten = new FinalizationRegistry((free) => free());
const freeing = (engine, handle) => () => engine.c.smf_voice_free(handle);

class Voice {
  #engine;
  #handle;
  #held = Object.fromEntries(settings.map((control) => [control.name, control.default]));

  constructor(engine, seed, rate, channels) {
    Object.assign(this, { rate, channels });
    this.#engine = engine;
    this.#handle = engine.need(engine.c.smf_voice_new_at(engine.model, rate, channels, BigInt(seed), 1));
    forgotten.register(this, freeing(engine, this.#handle), this);
  }

  get #open() {
    if (!this.#handle) throw new Error("This voice has been closed.");
    return this.#handle;
  }

  render(count, controls = {}) {
    checkWhole("The number of samples", count, 0, 2 ** 30);
    for (const [name, values] of Object.entries(controls)) {
      const isTrack = typeof values === "object" && values !== null;
      checkControl(settings, name, isTrack ? values : [values]);
      if (isTrack && values.length !== count) throw new RangeError(`${name} should be one number or ${count} of them, not ${values.length}.`);
    }
    const handle = this.#open, { c, floats, scratch } = this.#engine, tracks = { ...this.#held, ...controls };
    const at = (track, index) => (typeof track === "number" ? track : track[index]);
    const width = info.controls.length, audio = new Float32Array(count * this.channels);
    const columns = info.controls.map(({ name }, index) => [tracks[name], index, width]);
    columns.push([tracks.life, LIFE_AT, 1], ...ways.map((name, index) => [tracks[name] ?? 0, WAYS_AT + index * BLOCK, 1]));
    // The ways are its pace, or else a note's dynamics and vibrato. One is null if a control has its name.
    const [first = 0, second = 0] = ways.map((name, index) => (name ? scratch + 4 * (WAYS_AT + index * BLOCK) : 0));
    for (let done = 0; done < count; done += BLOCK) {
      const length = Math.min(BLOCK, count - done);
      for (const [track, start, stride] of columns) for (let i = 0; i < length; i++) floats[start + i * stride] = at(track, done + i);
      if (ways.length > 1) c.smf_voice_render_notes(handle, scratch, scratch + 4 * LIFE_AT, first, second, length, scratch + 4 * AUDIO_AT);
      else c.smf_voice_render_paced(handle, scratch, scratch + 4 * LIFE_AT, first, length, scratch + 4 * AUDIO_AT);
      for (let i = 0; i < length * this.channels; i++)
        audio[done * this.channels + i] = floats[AUDIO_AT + i] * at(tracks.gain, done + (i >> (this.channels - 1)));
    }
    if (count) for (const name of Object.keys(controls)) this.#held[name] = at(tracks[name], count - 1);
    return audio;
  }

  noteOn({ velocity = 100, key } = {}) {
    checkVelocity(velocity);
    const { c, model } = this.#engine, number = key === undefined ? -1 : keyNumber(key);
    if (number >= 0 && !c.smf_model_key_sounds(model, number)) throw new RangeError(`No sound is on the key ${key}.`);
    c.smf_voice_key_on(this.#open, number, velocity);
  }

  noteOff() {
    this.#engine.c.smf_voice_note_off(this.#open);
  }

  close() {
    forgotten.unregister(this);
    this.#engine.c.smf_voice_free(this.#handle);
    this.#handle = 0;
  }
}

export async function voice({ seed = 0, rate = info.sampleRate, channels = 1 } = {}) {
  checkForm(seed, rate, channels);
  return new Voice(await getEngine(), seed, rate, channels);
}

const worklets = new WeakMap(); // by context
let unseeded = 0;

async function addWorklet(context) {
  if (!context?.audioWorklet) throw new Error("This needs an AudioContext, on a page from https or localhost.");
  const { processor, worklet, bytes } = await getData();
  const url = URL.createObjectURL(new Blob([worklet], { type: "text/javascript" }));
  await context.audioWorklet.addModule(url).finally(() => URL.revokeObjectURL(url));
  return { processor, unsent: bytes };
}

export async function node(context, { seed = unseeded++, channels = info.channels, voices = usualVoices, controls = {} } = {}) {
  checkForm(seed, Math.round(context?.sampleRate), channels);
  checkWhole("The number of voices", voices, 1, mostVoices);
  for (const [name, value] of Object.entries(controls)) checkControl(parameters, name, [value]);
  if (!worklets.has(context)) worklets.set(context, once(() => addWorklet(context)));
  const worklet = await worklets.get(context)();
  const made = new AudioWorkletNode(context, worklet.processor, {
    numberOfInputs: 0,
    outputChannelCount: [channels],
    parameterData: controls,
    processorOptions: { bytes: worklet.unsent, seed, channels, voices },
  });
  worklet.unsent = null;

  function midi([status, first = 0, second = 0], when = 0) {
    if (!(when >= 0)) throw new RangeError(`A time should be 0 or more, in the context's seconds, not ${when}.`);
    made.port.postMessage({ message: [status, first, second].map(Number), when });
  }

  const usualKey = info.pace?.name === "rate" ? 0 : 60; // hits have the sound at the controls on key 0
  return Object.assign(made, {
    midi,
    noteOn({ velocity = 100, key = usualKey, when } = {}) {
      checkVelocity(velocity);
      midi([0x90, keyNumber(key), Math.round(velocity)], when);
    },
    noteOff: ({ key = usualKey, when } = {}) => midi([0x80, keyNumber(key)], when),
    close() {
      made.disconnect();
      made.port.postMessage(null);
    },
  });
}
