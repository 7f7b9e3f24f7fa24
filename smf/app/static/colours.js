// One colour scale, from dark to bright, for spectrograms and maps.

import { clamp } from "./dom.js";

const STOPS = [[9, 8, 13], [52, 18, 98], [140, 41, 128], [222, 73, 104], [254, 159, 109], [252, 250, 200]];

export function rgb(share) {
  const place = clamp(share || 0) * (STOPS.length - 1);
  const index = Math.min(Math.floor(place), STOPS.length - 2);
  return STOPS[index].map((low, i) => Math.round(low + (place - index) * (STOPS[index + 1][i] - low)));
}

/** Leaves out the darkest part, which would be lost on the screen. */
export const shade = (share) => `rgb(${rgb(0.17 + 0.8 * share)})`;

document.body.style.setProperty("--scale", `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map(shade)})`);
