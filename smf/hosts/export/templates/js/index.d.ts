
export interface Range {
  readonly name: Control;
  readonly min: number;
  readonly max: number;
  readonly default: number;
  readonly unit: string;
  /** Whether equal ratios, and not equal steps, are equal moves of its knob. */
  readonly logarithmic: boolean;
}

export const info: {
  readonly title: string;
  /** Of the recordings. Most licences ask that they be shown. */
  readonly credits: string;
  readonly controls: readonly Range[];
  /** `rate` for hits, or `speed` for a machine. */
  readonly pace: Range | null;
  /** The MIDI key of each hit. */
  readonly keys: Readonly<Record<KeyName, number>>;
  /** The rate that a voice has unless asked, and the rate and channels that hold all of the model's sound. */
  readonly sampleRate: number;
  readonly fullRate: number;
  readonly channels: 1 | 2;
};

export interface Note {
  /** From 1 to 127. Default: 100. */
  velocity?: number;
  /** A MIDI key, or the name of a hit. */
  key?: number | KeyName;
}

/** One endless sound. It is a steady tone, or strikes hits by itself, until its first note. */
export interface Voice {
  readonly rate: number;
  readonly channels: 1 | 2;
  /**
   * The next `count` samples, with left and right in turn if there are two channels. A control is a number, or one value
   * for each sample. One that is left out stays where it was.
   */
  render(count: number, controls?: Partial<Record<Control, number | Float32Array | Float64Array | readonly number[]>>): Float32Array;
  /** Strikes at the controls of the next `render`. Only hits take a key. */
  noteOn(note?: Note): void;
  noteOff(): void;
  /** Frees its memory now, and not when it is collected. */
  close(): void;
}

/** All voices share one copy of the model. One seed gives one sound. */
export function voice(options?: { seed?: number | bigint; rate?: number; channels?: 1 | 2 }): Promise<Voice>;

/** Each `when` is in the context's seconds, and exact to the sample. Default: now. */
export interface InstrumentNode extends AudioWorkletNode {
  /**
   * Each is read once a block, and controls and gain then move smoothly. While `hold` is 1 it sounds with no key, until the
   * next key. `distant` at 1 plays a texture, a machine or hits much more cheaply.
   */
  readonly parameters: { get(name: Parameter): AudioParam } & AudioParamMap;
  /** With no key, a hit is the one at the controls, and a note is middle C. */
  noteOn(note?: Note & { when?: number }): void;
  noteOff(note?: { key?: number | KeyName; when?: number }): void;
  midi(message: Iterable<number>, when?: number): void;
  /** Stops it at once and frees it. It plays until then, even if nothing refers to it. */
  close(): void;
}

/** All the nodes of a context share one copy of the model. Those with no seed each get their own. */
export function node(
  context: BaseAudioContext,
  options?: {
    seed?: number | bigint;
    channels?: 1 | 2;
    /** Keys that sound at once. Default: 64 for notes with partials of their own, or else 8. */
    voices?: number;
    /** The first values of its parameters. */
    controls?: Partial<Record<Parameter, number>>;
  },
): Promise<InstrumentNode>;
