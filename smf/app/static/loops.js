// Plays clips as seamless loops, and crossfades from each to the next.

import { context, output } from "./audio.js";
import { getBytes } from "./source.js";

const EDGE_SECONDS = 0.02; // left out: a clip's ends may click, and so may its resampling
const JOIN_SECONDS = 0.06;
const SEARCH_SECONDS = 0.025; // a period of the lowest note
const FADE_SECONDS = 0.012; // a time constant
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
export function asLoop(clip) {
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

export async function getLoop(url) {
  if (!cache.has(url)) {
    cache.set(url, asLoop(await context.decodeAudioData(await getBytes(url))));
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

function fadeOut(now) {
  if (!playing) return;
  playing.fader.gain.setTargetAtTime(0, now, FADE_SECONDS);
  playing.source.stop(now + 12 * FADE_SECONDS);
  playing = null;
}

/** The last sound plays on until this one has arrived. One that arrives after a later one is dropped. */
export async function playLoop(url) {
  const request = ++requests;
  const buffer = await getLoop(url);
  if (request < heard) return;
  heard = request;
  if (buffer === playing?.source.buffer) return;
  // Going on from the same place keeps two cells of one pitch in phase, so that the crossfade has no dip.
  const now = soon();
  const offset = playing ? ((now - playing.origin) % playing.source.buffer.duration) % buffer.duration : 0;
  fadeOut(now);
  const source = new AudioBufferSourceNode(context, { buffer, loop: true });
  const fader = new GainNode(context, { gain: 0 });
  source.connect(fader).connect(output);
  source.onended = () => fader.disconnect();
  fader.gain.setTargetAtTime(1, now, FADE_SECONDS);
  source.start(now, offset);
  playing = { source, fader, origin: now - offset };
}

/** Plays a clip once, in place of any loop, and gives it back. */
export async function playClip(url, ended) {
  const request = ++requests, buffer = await context.decodeAudioData(await getBytes(url));
  if (request < heard) return buffer;
  stopLoop();
  const source = new AudioBufferSourceNode(context, { buffer }), fader = new GainNode(context), now = soon();
  source.connect(fader).connect(output);
  source.onended = () => ended(fader.disconnect());
  source.start(now);
  playing = { source, fader, origin: now };
  return buffer;
}

export function stopLoop() {
  heard = ++requests;
  fadeOut(soon());
}
