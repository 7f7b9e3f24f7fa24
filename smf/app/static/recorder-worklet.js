// Hands the page what passes through it, in chunks. Any message ends it, and null follows the last chunk.

const CHUNK = 16384;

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
    const count = outputs[0][0].length;
    if (this.filled + count > CHUNK) this.flush();
    if (inputs[0][0]) this.chunk.set(inputs[0][0], this.filled);
    this.filled += count;
    return true;
  }
});
