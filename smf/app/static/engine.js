// The C engine as WebAssembly. The numbers are those of smf.h.

export const [GAIN, HOLD, ATTACK, RELEASE, GLIDE, SMOOTHING, BEND_RANGE, LIMITER] = [8, 9, 10, 11, 12, 13, 14, 15];
export const [LIFE, VOICES, RATE, SPEED, DYNAMICS, VIBRATO] = [17, 18, 20, 21, 23, 24];
export const [SUSTAIN, SOSTENUTO, SOFT, SOUND_OFF, RESET_CONTROLLERS, NOTES_OFF] = [64, 66, 67, 120, 121, 123]; // MIDI controllers
export const CHANNELS = 2;
export const PRECISIONS = ["int8", "float32"];
const MOST_SAMPLES = 8192;

export class Engine {
  constructor(instance, modelBytes, precision) {
    const c = (this.c = instance.exports);
    c._initialize();
    const bytes = c.malloc(modelBytes.byteLength);
    this.block = c.malloc(4 * CHANNELS * MOST_SAMPLES);
    new Uint8Array(c.memory.buffer, bytes).set(new Uint8Array(modelBytes));
    this.model = c.smf_model_load_as(bytes, modelBytes.byteLength, PRECISIONS.indexOf(precision), this.block);
    if (this.model) return;
    const text = new Uint8Array(c.memory.buffer, new Uint32Array(c.memory.buffer, this.block)[0]);
    throw new Error(`The model cannot be played: ${String.fromCharCode(...text.subarray(0, text.indexOf(0)))}.`);
  }

  newPlayer(rate, voices, seed) {
    const player = this.c.smf_player_new_channels(this.model, Math.round(rate), CHANNELS, voices, BigInt(seed), 1);
    if (!player) throw new Error(`The engine cannot play at ${rate} Hz, or is out of memory.`);
    return player;
  }

  /** Left and right in turn, as a view of the engine's memory, good until the next call. */
  render(player, count) {
    this.c.smf_player_render(player, 0, count, this.block);
    if (this.view?.length !== CHANNELS * count) this.view = new Float32Array(this.c.memory.buffer, this.block, CHANNELS * count);
    return this.view;
  }
}
