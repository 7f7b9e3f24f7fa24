// How fast this machine plays a model, and so which weights and how many voices to use.

import { CHANNELS, Engine, HOLD, PRECISIONS } from "./engine.js";

const TRIAL_MS = 150;
const SAFE_LOAD = 0.6; // of the audio thread's time
const MOST_VOICES = 8;

async function timesRealTime(wasm, model, precision, rate) {
  const engine = new Engine((await WebAssembly.instantiate(wasm)).instance, model, precision);
  const player = engine.newPlayer(rate, 1, 0);
  engine.c.smf_player_set(player, HOLD, 1);
  // The best of several spells: the browser starts with quickly compiled code, and improves it.
  let best = 0;
  for (let spell = 0; spell < 5; spell++) {
    const started = performance.now();
    let samples = 0;
    do samples += engine.render(player, 128).length / CHANNELS;
    while (performance.now() - started < TRIAL_MS / 5);
    best = Math.max(best, samples / rate / ((performance.now() - started) / 1000));
    await new Promise((resolve) => setTimeout(resolve));
  }
  return best;
}

export async function measureSpeed(wasm, model, rate) {
  const trials = [];
  for (const precision of PRECISIONS) trials.push({ precision, speed: await timesRealTime(wasm, model, precision, rate) });
  const { precision, speed } = trials.reduce((a, b) => (b.speed > a.speed ? b : a));
  const voices = Math.min(MOST_VOICES, Math.floor(speed * SAFE_LOAD));
  return { precision, speed, voices: Math.max(1, voices), tooHeavy: voices < 1 };
}
