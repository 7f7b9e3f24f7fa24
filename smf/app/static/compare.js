// The B of the A/B switch: the nearest recording, wherever the model would sound, and as loud.

import { context, output } from "./audio.js";
import { byId, complain } from "./dom.js";
import { asLoop } from "./loops.js";
import { ask } from "./source.js";

const FADE_SECONDS = 0.008; // time constants
const RELEASE_SECONDS = 0.05;
const MOST_CACHED = 48;
const SHARE_STEPS = 100_000; // as the server counts
const cache = new Map();
const sounds = new Map(); // by holder: the pad, or a key's note

export const volume = new GainNode(context);
volume.connect(output);

async function load(url) {
  const reply = await ask(url), loops = reply.headers.get("Smf-Loops") === "yes";
  const clip = await context.decodeAudioData(await reply.arrayBuffer());
  return { name: decodeURIComponent(reply.headers.get("Smf-Recording")), loops, buffer: loops ? asLoop(clip) : clip };
}

async function nearest(url) {
  if (!cache.has(url)) cache.set(url, await load(url));
  if (cache.size > MOST_CACHED) cache.delete(cache.keys().next().value);
  return cache.get(url);
}

function fadeOut({ playing }, seconds) {
  playing?.fader.gain.setTargetAtTime(0, context.currentTime, seconds);
  playing?.source.stop(context.currentTime + 12 * seconds);
}

/** One request at a time for a holder, so that a drag asks only for where it has got to. */
async function catchUp(holder, sound) {
  for (let url; url !== sound.wanted.url; ) {
    const { gain } = sound.wanted, { name, loops, buffer } = await nearest((url = sound.wanted.url));
    if (sounds.get(holder) !== sound) return;
    byId("compare-hint").textContent = name;
    fadeOut(sound, FADE_SECONDS);
    // The pad holds its note for ever, so there a recorded note is struck again and again.
    const source = new AudioBufferSourceNode(context, { buffer, loop: loops || holder === "pad" });
    const fader = new GainNode(context, { gain: loops ? 0 : gain });
    fader.gain.setTargetAtTime(gain, context.currentTime, FADE_SECONDS);
    source.connect(fader).connect(volume);
    source.onended = () => fader.disconnect();
    source.start();
    sound.playing = { source, fader };
  }
}

const urlOf = ({ place, velocity }, stamp) => `sound/nearest/${place.map((share) => Math.round(share * SHARE_STEPS)).join("/")}/${velocity}?${stamp}`;
let readying = 0;

/** Fetches what is likely to be played, since a short note would be over before its recording came. Each call ends the last. */
export async function readyRecordings(likely, stamp) {
  const turn = ++readying;
  for (const each of likely) if (turn === readying) await nearest(urlOf(each, stamp)).catch(() => readying++);
}

/** Makes just these sound. `wanted` maps each holder to a `place` of two shares, a `velocity` and a `gain`. */
export function hearRecordings(wanted, stamp) {
  for (const [holder, sound] of sounds) {
    if (wanted.has(holder)) continue;
    sounds.delete(holder);
    fadeOut(sound, RELEASE_SECONDS);
  }
  for (const [holder, each] of wanted) {
    const url = urlOf(each, stamp), sound = sounds.get(holder) ?? {};
    if (sound.wanted?.url === url) continue;
    sounds.set(holder, sound);
    sound.wanted = { url, gain: each.gain };
    sound.loading ??= catchUp(holder, sound).catch(complain).finally(() => (sound.loading = null));
  }
}
