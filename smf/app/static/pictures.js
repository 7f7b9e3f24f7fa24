// Colours, and spectrograms of the band that the model has: of a clip, and scrolling live.

import { analyser, context } from "./audio.js";
import { clamp } from "./dom.js";

const STOPS = [[9, 8, 13], [52, 18, 98], [140, 41, 128], [222, 73, 104], [254, 159, 109], [252, 250, 200]];

/** One colour scale, from dark to bright, for spectrograms and maps. */
function rgb(share) {
  const place = clamp(share || 0) * (STOPS.length - 1);
  const index = Math.min(Math.floor(place), STOPS.length - 2);
  return STOPS[index].map((low, i) => Math.round(low + (place - index) * (STOPS[index + 1][i] - low)));
}

/** Leaves out the darkest part, which would be lost on the screen. */
export const shade = (share) => `rgb(${rgb(0.17 + 0.8 * share)})`;

document.body.style.setProperty("--scale", `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map(shade)})`);

const [FLOOR_DB, CEILING_DB] = [-105, -25];
const COLUMNS_A_SECOND = 100;
const FRAME_MS = 30;
const PALETTE = Array.from({ length: 256 }, (_, i) => [...rgb(i / 255), 255]);

let topHz = 8000;

const rowsFor = (size, rate) => Math.round(size * Math.min(topHz / rate, 0.5));

export function showBand(fullRate) {
  topHz = Math.min(fullRate / 2, 20_000);
  document.documentElement.style.setProperty("--top", `"${topHz / 1000} kHz"`);
}

function drawColumn(canvas, x, decibels, width = 1) {
  const column = new ImageData(1, canvas.height);
  for (let bin = 0; bin < canvas.height; bin++) {
    const level = Math.round((255 * (decibels[bin] - FLOOR_DB)) / (CEILING_DB - FLOOR_DB));
    column.data.set(PALETTE[level > 0 ? Math.min(level, 255) : 0], 4 * (canvas.height - 1 - bin));
  }
  for (let i = 0; i < width; i++) canvas.getContext("2d").putImageData(column, x + i, 0);
}

/** Radix 2, in place. */
function fft(real, imaginary) {
  const size = real.length;
  for (let i = 1, j = 0; i < size; i++) {
    let bit = size >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [real[i], real[j]] = [real[j], real[i]];
  }
  for (let half = 1; half < size; half *= 2)
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half), sin = -Math.sin((Math.PI * k) / half);
      for (let a = k, b = k + half; a < size; a += 2 * half, b += 2 * half) {
        const re = real[b] * cos - imaginary[b] * sin, im = real[b] * sin + imaginary[b] * cos;
        real[b] = real[a] - re;
        imaginary[b] = imaginary[a] - im;
        real[a] += re;
        imaginary[a] += im;
      }
    }
}

/** With the analyser's size, Blackman window and scale, so that both kinds of picture look alike. */
export function drawClip(canvas, buffer) {
  const size = analyser.fftSize, samples = buffer.getChannelData(0);
  const taper = Float32Array.from({ length: size }, (_, i) => {
    return (0.42 - 0.5 * Math.cos((2 * Math.PI * i) / size) + 0.08 * Math.cos((4 * Math.PI * i) / size)) / size;
  });
  [canvas.width, canvas.height] = [Math.round(COLUMNS_A_SECOND * Math.min(buffer.duration, 3)), rowsFor(size, buffer.sampleRate)];
  for (let x = 0; x < canvas.width; x++) {
    const start = Math.floor((x * (samples.length - size)) / canvas.width);
    const real = taper.map((weight, i) => weight * samples[start + i]), imaginary = new Float32Array(size);
    fft(real, imaginary);
    drawColumn(canvas, x, real.subarray(0, canvas.height).map((re, i) => 10 * Math.log10(re ** 2 + imaginary[i] ** 2)));
  }
}

/** Draws only while the canvas is shown and has sound on it, since a build may want the processor. */
export function drawLive(canvas) {
  const decibels = new Float32Array(analyser.frequencyBinCount);
  canvas.width = 5 * COLUMNS_A_SECOND;
  let [drawn, silent] = [0, canvas.width];
  setInterval(() => {
    const due = Math.floor((performance.now() / 1000) * COLUMNS_A_SECOND), columns = Math.min(due - drawn, 20);
    drawn = due;
    if (document.hidden || !canvas.offsetParent || !columns) return;
    analyser.getFloatFrequencyData(decibels);
    if (decibels.some((level) => level > FLOOR_DB)) silent = 0;
    if (silent >= canvas.width) return;
    silent += columns;
    const rows = rowsFor(analyser.fftSize, context.sampleRate);
    if (canvas.height !== rows) canvas.height = rows;
    canvas.getContext("2d").drawImage(canvas, -columns, 0);
    drawColumn(canvas, canvas.width - columns, decibels, columns);
  }, FRAME_MS);
}
