// What runs on the audio thread.

import { Engine } from "./engine.js";

// Runs the engine. A message is the name of one of the player's C functions, and its arguments.
registerProcessor("instrument", class extends AudioWorkletProcessor {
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
    const [left, right] = outputs[0], both = this.engine.render(this.player, left.length);
    for (let i = 0; i < left.length; i++) {
      left[i] = both[2 * i];
      right[i] = both[2 * i + 1];
    }
    return !this.closed;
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
