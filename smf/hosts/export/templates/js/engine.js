// The C engine as WebAssembly, with the one model that all its voices and players share.

export const BLOCK = 1024; // the most samples of one call
const ROOM = 13; // floats for each sample: eight controls, life, two ways of playing and two channels

export class Engine {
  constructor(instance, modelBytes) {
    const c = (this.c = instance.exports);
    c._initialize();
    this.scratch = this.need(c.malloc(4 * ROOM * BLOCK));
    const bytes = this.need(c.malloc(modelBytes.length));
    new Uint8Array(c.memory.buffer).set(modelBytes, bytes);
    this.model = this.need(c.smf_model_load(bytes, modelBytes.length, this.scratch));
    c.free(bytes);
  }

  need(address) {
    if (!address) throw new Error("The sound engine is out of memory.");
    return address;
  }

  /** The scratch memory. Ask for it after each call that allocates, which may move it. */
  get floats() {
    if (!this.view?.length) this.view = new Float32Array(this.c.memory.buffer, this.scratch, ROOM * BLOCK);
    return this.view;
  }

  parameter(name) {
    new Uint8Array(this.c.memory.buffer).set(Array.from(`${name}\0`, (letter) => letter.charCodeAt(0)), this.scratch);
    return this.c.smf_model_find_parameter(this.model, this.scratch);
  }
}
