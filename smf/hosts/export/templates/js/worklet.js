
// What runs on the audio thread. The export puts it after PROCESSOR, PARAMETERS and engine.js.

let shared; // by all the nodes of a context. The first brings the bytes

registerProcessor(PROCESSOR, class extends AudioWorkletProcessor {
  static parameterDescriptors = PARAMETERS.map(({ name, min, max, default: defaultValue }) => (
    { name, minValue: min, maxValue: max, defaultValue, automationRate: "k-rate" }
  ));

  constructor({ processorOptions: { bytes, seed, channels, voices } }) {
    super();
    shared ??= new Engine(new WebAssembly.Instance(new WebAssembly.Module(bytes.engine)), bytes.model);
    const { c, model } = shared;
    this.player = shared.need(c.smf_player_new_channels(model, Math.round(sampleRate), channels, voices, BigInt(seed), 1));
    this.numbers = PARAMETERS.map(({ name }) => shared.parameter(name));
    this.values = PARAMETERS.map(() => NaN);
    this.distant = shared.parameter("distant");
    this.waiting = []; // MIDI messages, the earliest first
    c.smf_player_set(this.player, shared.parameter("limiter"), 1);
    this.port.onmessage = ({ data }) => (data ? this.schedule(data) : this.close());
  }

  schedule({ message, when }) {
    const frame = Math.max(currentFrame, Math.round(when * sampleRate)), later = this.waiting.findIndex((other) => other.frame > frame);
    this.waiting.splice(later < 0 ? this.waiting.length : later, 0, { frame, message });
  }

  close() {
    shared.c.smf_player_free(this.player);
    this.player = 0;
  }

  /** Only on a change, which leaves a key to end `hold`, and the mod wheel its turn. */
  follow(parameters) {
    for (let i = 0; i < PARAMETERS.length; i++) {
      const value = parameters[PARAMETERS[i].name][0];
      if (value === this.values[i]) continue;
      if (this.numbers[i] === this.distant && value >= 0.5) shared.c.smf_model_prepare_distant(shared.model);
      shared.c.smf_player_set(this.player, this.numbers[i], (this.values[i] = value));
    }
  }

  process(inputs, [sides], parameters) {
    if (!this.player) return false;
    this.follow(parameters);
    const { c, floats, scratch } = shared, length = sides[0].length;
    for (let done = 0, count; done < length; done += count) {
      while (this.waiting[0]?.frame <= currentFrame + done) c.smf_player_midi(this.player, ...this.waiting.shift().message);
      count = Math.min(BLOCK, length - done, (this.waiting[0]?.frame ?? Infinity) - currentFrame - done);
      c.smf_player_render(this.player, 0, count, scratch);
      for (let side = 0; side < sides.length; side++)
        for (let i = 0; i < count; i++) sides[side][done + i] = floats[i * sides.length + side];
    }
    return true;
  }
});
