// Hands the page what passes through it, in chunks with the channels in turn. Any message ends it, and null follows the last chunk.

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
    const channels = outputs[0].length, count = channels * outputs[0][0].length;
    if (this.filled + count > CHUNK) this.flush();
    inputs[0].forEach((samples, channel) => samples.forEach((sample, i) => (this.chunk[this.filled + i * channels + channel] = sample)));
    this.filled += count;
    return true;
  }
});
