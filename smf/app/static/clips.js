// Sounds from the server: seamless loops that crossfade from each to the next, and the recordings of the A/B switch.

import { context, output } from "./audio.js";
import { byId, complain, isOn, setOn } from "./dom.js";
import { ask, getBytes } from "./source.js";

const EDGE_SECONDS = 0.02; // left out: a clip's ends may click, and so may its resampling
const JOIN_SECONDS = 0.06;
const SEARCH_SECONDS = 0.025; // a period of the lowest note
const FADE_SECONDS = 0.012; // a time constant
const STEP_SECONDS = 0.5; // between the hits of a candidate or a cell
const MOST_CACHED_SAMPLES = 30_000_000;
const cache = new Map();

function likeness(samples, first, second, length) {
  let [both, a, b] = [0, 1e-12, 1e-12];
  for (let i = 0; i < length; i += 2) {
    both += samples[first + i] * samples[second + i];
    a += samples[first + i] ** 2;
    b += samples[second + i] ** 2;
  }
  return both / Math.sqrt(a * b);
}

/** Joins the clip where its end is most like its start, with a crossfade that keeps the power level. */
function asLoop(clip) {
  const [edge, join, search] = [EDGE_SECONDS, JOIN_SECONDS, SEARCH_SECONDS].map((s) => Math.round(s * clip.sampleRate));
  const channels = Array.from({ length: clip.numberOfChannels }, (_, i) => clip.getChannelData(i).subarray(edge, -edge));
  const [samples] = channels;
  let [length, best] = [0, -2];
  for (let end = samples.length - join - search; end < samples.length - join; end++) {
    const score = likeness(samples, 0, end, join);
    if (score > best) [length, best] = [end, score];
  }
  const buffer = new AudioBuffer({ length, numberOfChannels: channels.length, sampleRate: clip.sampleRate });
  channels.forEach((channel, index) => {
    const loop = channel.slice(0, length);
    for (let i = 0; i < join; i++) {
      const [rise, fall] = [i / join, 1 - i / join];
      const gain = Math.sqrt(rise ** 2 + fall ** 2 + 2 * Math.max(best, 0) * rise * fall);
      loop[i] = (rise * channel[i] + fall * channel[length + i]) / gain;
    }
    buffer.copyToChannel(loop, index);
  });
  return buffer;
}

/** A hit or a whole note is kept as it is, since its start is what matters most. */
export async function getLoop(url, isWhole = false) {
  if (!cache.has(url)) {
    const clip = await context.decodeAudioData(await getBytes(url));
    cache.set(url, isWhole ? clip : asLoop(clip));
    const { length, numberOfChannels } = cache.get(url);
    while (cache.size > Math.max(1, MOST_CACHED_SAMPLES / length / numberOfChannels)) cache.delete(cache.keys().next().value);
  }
  return cache.get(url);
}

// A fade that was set for a time already past would start with a step.
const soon = () => context.currentTime + 0.015 + context.baseLatency;

let playing = null;
let requests = 0;
let heard = 0;

/** A clip behind its own fader, ready to start. */
function connect(buffer, loop, gain, destination = output) {
  const source = new AudioBufferSourceNode(context, { buffer, loop }), fader = new GainNode(context, { gain });
  source.connect(fader).connect(destination);
  source.addEventListener("ended", () => fader.disconnect());
  return { source, fader };
}

function fadeOut(clip, now, seconds = FADE_SECONDS) {
  clip?.fader.gain.setTargetAtTime(0, now, seconds);
  clip?.source.stop(now + 12 * seconds);
}

/** The last sound plays on until this one has arrived. One that arrives after a later one is dropped. */
export async function playLoop(url, isWhole) {
  const request = ++requests;
  const buffer = await getLoop(url, isWhole);
  if (request < heard) return;
  heard = request;
  if (buffer === playing?.source.buffer) return;
  // Going on from the same place keeps two cells of one pitch in phase, so that the crossfade has no dip.
  const now = soon();
  const offset = playing ? ((now - playing.origin) % playing.source.buffer.duration) % buffer.duration : 0;
  fadeOut(playing, now);
  playing = { ...connect(buffer, true, 0), origin: now - offset };
  playing.fader.gain.setTargetAtTime(1, now, FADE_SECONDS);
  playing.source.start(now, offset);
}

/** The same for a hit, which starts from its attack. A made-up clip holds several, and `repeats` in whole steps. */
export async function playHit(url, repeats) {
  const request = ++requests, buffer = await getLoop(url, true);
  if (request < heard) return;
  heard = request;
  fadeOut(playing, soon());
  playing = { ...connect(buffer, repeats, 1), origin: soon() };
  playing.source.loopEnd = buffer.duration - (buffer.duration % STEP_SECONDS);
  playing.source.start(playing.origin);
}

async function playClip(url, ended) {
  const request = ++requests, buffer = await context.decodeAudioData(await getBytes(url));
  if (request < heard) return buffer;
  heard = request;
  playing = { ...connect(buffer, false, 1), origin: soon() };
  playing.source.onended = ended;
  playing.source.start(playing.origin);
  return buffer;
}

let lit = null;

/** Plays a clip while its button is lit, or stops it. Gives the clip, if it has started one. */
export async function toggleClip(button, url) {
  const wasLit = isOn(button);
  stopLoop();
  if (wasLit) return null;
  setOn((lit = button), true);
  return playClip(url, () => lit === button && setOn(button, false)).catch((error) => {
    setOn(button, false);
    complain(error);
  });
}

export function stopLoop() {
  if (lit) setOn(lit, false);
  lit = null;
  heard = ++requests;
  fadeOut(playing, soon());
  playing = null;
}

// The B of the A/B switch: the nearest recording, wherever the model would sound, and as loud.
const SWITCH_SECONDS = 0.008; // time constants
const RELEASE_SECONDS = 0.05;
const MOST_RECORDINGS = 48;
const SHARE_STEPS = 100_000; // as the server counts
const recordings = new Map();
const sounds = new Map(); // by holder: the pad, or a key's note

export const volume = new GainNode(context);
let limiter = null;

async function load(url) {
  const stereo = { channelCount: 2, channelCountMode: "explicit", outputChannelCount: [2] };
  if (!limiter) volume.connect((limiter = new AudioWorkletNode(context, "limiter", stereo))).connect(output);
  const reply = await ask(url), loops = reply.headers.get("Smf-Loops") === "yes";
  const clip = await context.decodeAudioData(await reply.arrayBuffer());
  return { name: decodeURIComponent(reply.headers.get("Smf-Recording")), loops, buffer: loops ? asLoop(clip) : clip };
}

async function nearest(url) {
  if (!recordings.has(url)) recordings.set(url, await load(url));
  if (recordings.size > MOST_RECORDINGS) recordings.delete(recordings.keys().next().value);
  return recordings.get(url);
}

/** The same, for one that is to be heard now. */
function awaited(url) {
  if (!recordings.has(url)) byId("compare-hint").textContent = "Loading the recording…";
  return nearest(url).catch((error) => {
    byId("compare-hint").textContent = "";
    throw error;
  });
}

/** One request at a time for a holder, so that a drag asks only for where it has got to. */
async function catchUp(holder, sound) {
  for (let url; url !== sound.wanted.url; ) {
    const { gain } = sound.wanted, { name, loops, buffer } = await awaited((url = sound.wanted.url));
    byId("compare-hint").textContent = name;
    if (sounds.get(holder) !== sound) return;
    fadeOut(sound.playing, context.currentTime, SWITCH_SECONDS);
    // The pad holds its note for ever, so there a recorded note is struck again and again.
    sound.playing = connect(buffer, loops || holder === "pad", loops ? 0 : gain, volume);
    sound.playing.fader.gain.setTargetAtTime(gain, context.currentTime, SWITCH_SECONDS);
    sound.playing.source.start();
  }
}

const urlOf = ({ place, velocity }, stamp) => `sound/nearest/${place.map((share) => Math.round(share * SHARE_STEPS)).join("/")}/${velocity}?${stamp}`;
let readying = 0;

/** Fetches what is likely to be played, since a short note would be over before its recording came. Each call ends the last. */
export async function readyRecordings(likely, stamp) {
  const turn = ++readying;
  for (const sound of likely) if (turn === readying) await nearest(urlOf(sound, stamp)).catch(() => readying++);
}

/** Plays the nearest recording of a hit once, over any that still ring. */
export async function strikeRecording(sound, stamp) {
  const { name, buffer } = await awaited(urlOf(sound, stamp));
  byId("compare-hint").textContent = name;
  connect(buffer, false, 1, volume).source.start();
}

/** Makes just these sound. `wanted` maps each holder to a `place`, which is each control's share, a `velocity` and a `gain`. */
export function hearRecordings(wanted, stamp) {
  for (const [holder, sound] of sounds) {
    if (wanted.has(holder)) continue;
    sounds.delete(holder);
    fadeOut(sound.playing, context.currentTime, RELEASE_SECONDS);
  }
  for (const [holder, asked] of wanted) {
    const url = urlOf(asked, stamp), sound = sounds.get(holder) ?? {};
    if (sound.wanted?.url === url) continue;
    sounds.set(holder, sound);
    sound.wanted = { url, gain: asked.gain };
    sound.loading ??= catchUp(holder, sound).catch(complain).finally(() => (sound.loading = null));
  }
}
