// Runs the engine on the audio thread. A message is the name of one of the player's C functions, and its arguments.

import { Engine } from "./engine.js";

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
