// The Explore view: the map of sounds, and the choice of corners.

import { getLoop, playHit, playLoop, stopLoop } from "./clips.js";
import { ARROWS, byId, complain, make, onDrag } from "./dom.js";
import { LETTERS, cornerTile, noteName, soundName } from "./names.js";
import { isBusy, order } from "./orders.js";
import { drawClip, shade } from "./pictures.js";
import { getJson, keep, recall } from "./source.js";

const LINGER_MS = 1500;
const map = byId("map");
let run, stamp, suggested, chosen, side, timer, busy;
let sounds = [], corners = [], controls = [], tiles = [];

const withId = (id) => sounds.find((sound) => sound.id === id);
const at = (row, column) => sounds.find((sound) => sound.row === row && sound.column === column);

function linger() {
  clearTimeout(timer);
  if (!(run.hits && chosen?.recorded)) timer = setTimeout(stopLoop, LINGER_MS);
}

async function hear(sound) {
  clearTimeout(timer);
  chosen?.cell.classList.remove("chosen");
  (chosen = sound).cell.classList.add("chosen");
  byId("sound-name").textContent = soundName(sound.id);
  const kind = sound.recorded ? `${run.hits ? "A hit" : "A second"} of your recording` : `Made by the GAN; nearest to ${sound.nearest}`;
  byId("sound-facts").textContent = sound.pitch === null ? kind : `${noteName(sound.pitch)} · ${kind}`;
  for (const tile of tiles) tile.firstChild.disabled = false;
  const url = `${sound.url}?${stamp}`;
  await (run.hits ? playHit(url, !sound.recorded) : playLoop(url));
  if (sound === chosen) drawClip(byId("sound-picture"), await getLoop(url, Boolean(run.hits)));
}

function sample(sound) {
  if (!sound) return;
  hear(sound).catch(complain);
  linger();
}

function assign(index) {
  if (!chosen) return;
  corners[index] = chosen.id;
  keep("corners", { corners, map: stamp, mesh: run.mesh?.stamp });
  showCorners();
}

/** Those assigned since the mesh was built, or else the run's. A candidate's number lasts only as long as its map. */
function keptCorners() {
  const kept = recall("corners"), ids = kept && kept.mesh === run.mesh?.stamp ? kept.corners : [];
  const holds = (id) => id && (kept.map === stamp || withId(id)?.recorded);
  return tiles.map((_, index) => (holds(ids[index]) ? ids[index] : run.corners[index]));
}

function makeTile(index) {
  const tile = cornerTile(index, null, controls, "button");
  Object.assign(tile.firstChild, { ariaLabel: `Assign corner ${LETTERS[index]}`, onclick: () => assign(index) });
  tile.lastChild.onclick = () => sample(withId(corners[index]) ?? sounds.find((sound) => sound.id.startsWith(corners[index]?.replace(/\/?$/, "/"))));
  return tile;
}

/** The buttons are made anew only if their number changes, so that the one with the focus keeps it. */
function takeCorners() {
  controls = run.controls;
  const count = run.labelled ? 0 : 2 ** controls.length;
  if (count !== tiles.length) byId("corners").replaceChildren(...(tiles = Array.from({ length: count }, (_, index) => makeTile(index))));
  corners = keptCorners();
  const names = controls.map(({ name }) => name).join(", ");
  byId("corners-hint").textContent = run.labelled
    ? `This run has no corners to choose: its recordings stand where their labels put them (${names}).`
    : "A corner's letter, or its key, puts the sound there. Its name plays it.";
}

function showCorners() {
  tiles.forEach((tile, index) => {
    tile.firstChild.disabled = !chosen;
    tile.lastChild.replaceChildren(...cornerTile(index, corners[index], controls, "span").lastChild.childNodes);
  });
  for (const sound of sounds) {
    const letters = LETTERS.filter((_, index) => corners[index] === sound.id).join("");
    if (letters) sound.cell.dataset.corners = letters;
    else delete sound.cell.dataset.corners;
  }
  byId("build").disabled = busy || !run.done.includes("explore") || !corners.every(Boolean);
}

function drawMap() {
  const levels = sounds.map((sound) => sound.brightness).sort((a, b) => a - b);
  const [low, high] = [0.02, 0.98].map((share) => levels[Math.floor(share * levels.length)]);
  side = 1 + Math.max(...sounds.flatMap((sound) => [sound.row, sound.column]));
  map.style.setProperty("--side", side);
  for (const sound of sounds) {
    sound.cell = make("div", { className: sound.recorded ? "recorded" : "", title: soundName(sound.id) });
    sound.cell.style.gridArea = `${sound.row + 1} / ${sound.column + 1}`;
    sound.cell.style.background = shade(high > low ? Math.max(0, (sound.brightness - low) / (high - low)) : 0.5);
  }
  map.replaceChildren(...sounds.map((sound) => sound.cell));
  byId("names").replaceChildren(...sounds.map((sound) => make("option", { value: sound.id })));
}

/** The next sound in a direction, past any gaps. */
function step([across, up]) {
  if (!chosen) return sounds[0];
  for (let far = 1; far < side; far++) {
    const sound = at(chosen.row - far * up, chosen.column + far * across);
    if (sound) return sound;
  }
  return chosen;
}

let dragged;
onDrag(map, {
  move(x, y) {
    const sound = at(...[1 - y, x].map((share) => Math.min(Math.floor(share * side), side - 1)));
    if (sound && sound !== dragged) hear((dragged = sound)).catch(complain);
  },
  end: () => linger((dragged = null)),
});
byId("find").onchange = ({ target }) => {
  const text = target.value.trim(), matches = (sound) => soundName(sound.id).toLowerCase().includes(text.toLowerCase());
  const sound = text && (withId(text) ?? sounds.find(matches));
  byId("no-match").textContent = text && !sound ? `No recording or candidate matches “${text}”.` : "";
  if (!sound) return;
  sample(sound);
  map.focus({ preventScroll: true });
};
byId("find").oninput = () => (byId("no-match").textContent = "");
byId("build").onclick = () => order("start", { stage: "mesh", corners: corners.length ? corners : null });

export const explore = {
  lacks: (state) => !state.run.map && "There are no sounds yet.",

  async update(state) {
    run = state.run;
    busy = isBusy(state);
    if (stamp !== run.map) {
      sounds = await getJson("map");
      stamp = state.run.map;
      chosen = null;
      drawMap();
    }
    // While a mesh is rebuilt the run has none, and suggests the automatic corners again.
    const offered = JSON.stringify([run.corners, run.controls]), isWhole = corners.length > 0 && corners.every(Boolean);
    if (!(busy && suggested) && suggested !== offered && (run.mesh || !isWhole || run.labelled)) {
      suggested = offered;
      takeCorners();
    }
    showCorners();
  },

  leave() {
    clearTimeout(timer);
    stopLoop();
  },

  keyDown(event) {
    const corner = LETTERS.indexOf(event.key.toUpperCase());
    if (tiles[corner]) assign(corner);
    else if (ARROWS[event.key]) sample(step(ARROWS[event.key]));
    else return false;
    return true;
  },
};
