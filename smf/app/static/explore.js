// The Explore view: the map of sounds, and the choice of corners.

import { getLoop, playHit, playLoop, stopLoop } from "./clips.js";
import { buildMesh, changeCorner, changedCorners, wantedCorners } from "./corners.js";
import { ARROWS, byId, complain, make, onDrag } from "./dom.js";
import { LETTERS, cornerTile, hasWholeNotes, noteName, soundName } from "./names.js";
import { isBusy } from "./orders.js";
import { drawClip, shade } from "./pictures.js";
import { getJson } from "./source.js";

const LINGER_MS = 1500;
const map = byId("map");
let state, run, stamp, chosen, side, timer;
let sounds = [], folders = [], tiles = [];

const withId = (id) => [...sounds, ...folders].find((sound) => sound.id === id);
const at = (row, column) => sounds.find((sound) => sound.row === row && sound.column === column);

function linger() {
  clearTimeout(timer);
  if (!(run.hits && chosen?.recorded)) timer = setTimeout(stopLoop, LINGER_MS);
}

/** A folder is heard by one of its recordings. */
async function hear(sound) {
  clearTimeout(timer);
  chosen?.cell.classList.remove("chosen");
  (chosen = sound).cell.classList.add("chosen");
  byId("sound-name").textContent = soundName(sound.id);
  const about = sound.about ?? (sound.recorded ? "From your recording" : `Made by the GAN; nearest to ${sound.nearest}`);
  byId("sound-facts").textContent = sound.pitch ? `${noteName(sound.pitch)} · ${about}` : about;
  for (const tile of tiles) tile.firstChild.disabled = false;
  if (!sound.url) return stopLoop();
  const url = `${sound.url}?${stamp}`, isWhole = Boolean(run.hits) || hasWholeNotes(run);
  await (run.hits ? playHit(url, !sound.recorded) : playLoop(url, isWhole));
  if (sound === chosen) drawClip(byId("sound-picture"), await getLoop(url, isWhole));
}

function sample(sound) {
  if (!sound) return;
  hear(sound).catch(complain);
  linger();
}

function assign(index) {
  if (!chosen) return;
  changeCorner(state, index, chosen.id);
  showCorners();
}

function makeTile(index) {
  const tile = cornerTile(index, null, run.controls, "button");
  Object.assign(tile.firstChild, { ariaLabel: `Assign corner ${LETTERS[index]}`, onclick: () => assign(index) });
  tile.lastChild.onclick = () => sample(withId(wantedCorners(state)[index]));
  return tile;
}

/** The buttons are made anew only if their number changes, so that the one with the focus keeps it. */
function showCorners() {
  const corners = wantedCorners(state), changed = changedCorners(state);
  if (corners.length !== tiles.length) byId("corners").replaceChildren(...(tiles = corners.map((_, index) => makeTile(index))));
  tiles.forEach((tile, index) => {
    tile.classList.toggle("changed", changed.includes(index));
    tile.firstChild.disabled = !chosen;
    tile.lastChild.replaceChildren(...cornerTile(index, corners[index], run.controls, "span").lastChild.childNodes);
  });
  for (const sound of sounds) {
    const letters = LETTERS.filter((_, index) => corners[index] === sound.id).join("");
    if (letters) sound.cell.dataset.corners = letters;
    else delete sound.cell.dataset.corners;
  }
  byId("corners-hint").textContent = run.labelled
    ? `This run has no corners to choose: its recordings stand where their labels put them (${run.controls.map(({ name }) => name).join(", ")}).`
    : "A corner's letter, or its key, puts the sound there. Its name plays it.";
  byId("build").disabled = isBusy(state) || !run.done.includes("explore") || !corners.every(Boolean);
}

function makeFolder([id, heardBy]) {
  const folder = { ...withId(heardBy), id, about: heardBy ? `All of its recordings, such as ${heardBy}` : "All of its recordings" };
  return Object.assign(folder, { cell: make("button", { onclick: () => sample(folder) }, soundName(id)) });
}

/** The best match: the whole name, then a whole folder or file in it, then the start of one, and last any part. */
function findSound(text) {
  const fold = (words) => words.normalize().toLowerCase(), wanted = fold(text);
  const rank = ({ id }) => {
    const name = fold(soundName(id)), parts = name.replace(/\.\w+$/, "").split("/");
    const tests = [id === text, name === wanted, parts.includes(wanted), `/${name}`.includes(`/${wanted}`), name.includes(wanted)];
    return [...tests, true].indexOf(true);
  };
  const [best] = [...folders, ...sounds].map((sound) => [rank(sound), sound]).sort(([a], [b]) => a - b);
  return best?.[0] < 5 ? best[1] : null;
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
  byId("folders").replaceChildren(...folders.map((folder) => folder.cell));
  byId("names").replaceChildren(...[...folders, ...sounds].map((sound) => make("option", { value: sound.id })));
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
  const text = target.value.trim(), sound = text && findSound(text);
  byId("no-match").textContent = text && !sound ? `No recording or candidate matches “${text}”.` : "";
  if (!sound) return;
  sample(sound);
  map.focus({ preventScroll: true });
};
byId("find").oninput = () => (byId("no-match").textContent = "");
byId("build").onclick = () => buildMesh(state);

export const explore = {
  lacks: (state) => !state.run.map && "There are no sounds yet.",

  async update(next) {
    ({ run } = state = next);
    if (stamp !== run.map) {
      const [found, named] = await Promise.all([getJson("map"), run.labelled ? {} : getJson("folders")]);
      [sounds, stamp, chosen] = [found, next.run.map, null];
      folders = Object.entries(named).map(makeFolder);
      drawMap();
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
