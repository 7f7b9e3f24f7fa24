// What runs on the audio thread.

import { Engine } from "./engine.js";

const LOAD_SECONDS = 0.25;

// Runs the engine. A message is the name of one of the player's C functions, and its arguments. It tells the page
// what share of the time that takes. The only clock here counts whole milliseconds, but its errors even out.
registerProcessor("instrument", class extends AudioWorkletProcessor {
  busyMs = 0;
  samples = 0;

  constructor({ processorOptions: { wasm, model, precision, voices, seed } }) {
    super();
    this.engine = new Engine(new WebAssembly.Instance(new WebAssembly.Module(wasm)), model, precision);
    this.player = this.engine.newPlayer(sampleRate, voices, seed);
    this.port.onmessage = ({ data: [name, ...values] }) => {
      if (name === "close") this.closed = true;
      else this.engine.c[`smf_player_${name}`](this.player, ...values);
    };
  }

  process(inputs, outputs) {
    const started = Date.now(), [left, right] = outputs[0], both = this.engine.render(this.player, left.length);
    this.busyMs += Date.now() - started;
    if ((this.samples += left.length) >= LOAD_SECONDS * sampleRate) {
      this.port.postMessage((this.busyMs / 1000) * (sampleRate / this.samples));
      this.busyMs = this.samples = 0;
    }
    for (let i = 0; i < left.length; i++) {
      left[i] = both[2 * i];
      right[i] = both[2 * i + 1];
    }
    return !this.closed;
  }
});

const KNEE = 0.8;
const RECOVERY_SECONDS = 0.1;

// The engine's limiter, for the recordings that are compared with it.
registerProcessor("limiter", class extends AudioWorkletProcessor {
  excess = 0;

  process([input], [output]) {
    for (let i = 0; input.length && i < input[0].length; i++) {
      const peak = Math.max(Math.abs(input[0][i]), Math.abs(input.at(-1)[i]));
      this.excess = Math.max(peak - 1, this.excess * (1 - 1 / (RECOVERY_SECONDS * sampleRate)));
      for (let channel = 0; channel < output.length; channel++) {
        const sample = input[channel][i] / (1 + this.excess), over = Math.abs(sample) - KNEE;
        output[channel][i] = over > 0 ? Math.sign(sample) * (KNEE + (1 - KNEE) * Math.tanh(over / (1 - KNEE))) : sample;
      }
    }
    return true;
  }
});

const CHUNK = 16384;

// Hands the page what passes through it, in chunks with the channels in turn. Any message ends it, and null follows the last chunk.
registerProcessor("recorder", class extends AudioWorkletProcessor {
  chunk = new Float32Array(CHUNK);
  filled = 0;

  constructor() {
    super();
    this.port.onmessage = () => {
      this.flush();
      this.port.postMessage(null);
      this.closed = true;
    };
  }

  flush() {
    this.port.postMessage(this.chunk.slice(0, this.filled));
    this.chunk.fill(0);
    this.filled = 0;
  }

  process(inputs, outputs) {
    if (this.closed) return false;
    const channels = outputs[0].length, count = channels * outputs[0][0].length;
    if (this.filled + count > CHUNK) this.flush();
    inputs[0].forEach((samples, channel) => samples.forEach((sample, i) => (this.chunk[this.filled + i * channels + channel] = sample)));
    this.filled += count;
    return true;
  }
});
