// The Mesh view: each cell's sound, over how far it is from its neighbours'. It shows a slice through the first two controls.

import { playHit, playLoop, stopLoop } from "./clips.js";
import { ARROWS, byId, clamp, complain, fill, isOn, isSpace, onDrag, setOn } from "./dom.js";
import { HOLD } from "./engine.js";
import { instrumentFor } from "./instrument.js";
import { showSliders } from "./knobs.js";
import { cornerTile, cornersInView, describe, hasWholeNotes, valueAt } from "./names.js";
import { drawLive, shade } from "./pictures.js";
import { play } from "./play.js";
import { keep, recall } from "./source.js";

const HEAT_PIXELS = 1008;
const listen = byId("listen");
let data, stamps, controls, corners, hits, wholeNotes, instrument, placeSliders;
let side; // how many cells lie along each control
let cell; // its index along each. The first control runs across, and the second up
let source = "after";

const shares = () => cell.map((index) => index / (side - 1));
const values = () => shares().map((share, axis) => valueAt(controls[axis], share));
const rows = () => (cell.length > 1 ? side : 1);

/** Both meshes and all slices share one scale, so that smoothing shows. */
function drawHeat() {
  const canvas = byId("heat"), pen = canvas.getContext("2d"), all = data.roughness.flat(Infinity);
  const low = Math.min(...all), high = Math.max(...all), roughness = data.roughness[source === "before" ? 0 : 1];
  const width = Math.round(HEAT_PIXELS / side), height = rows() > 1 ? width : HEAT_PIXELS / 4;
  canvas.width = side * width;
  canvas.height = rows() * height;
  for (let x = 0; x < side; x++)
    for (let y = 0; y < rows(); y++) {
      const distance = cell.reduce((part, index, axis) => part[[x, y][axis] ?? index], roughness);
      pen.fillStyle = shade((distance - low) / (high - low));
      pen.fillRect(x * width + 1, (rows() - 1 - y) * height + 1, width - 2, height - 2);
    }
}

function show() {
  const [x, y = 0] = cell, width = 100 / side, height = 100 / rows();
  Object.assign(byId("cell-mark").style, { left: `${x * width}%`, bottom: `${y * height}%`, width: `${width}%`, height: `${height}%` });
  const number = cell.map((index) => String(index).padStart(2, "0")).join("_");
  byId("cell-name").textContent = [number, ...values().slice(0, 2).map((value, axis) => describe(controls[axis], value))].join(" · ");
  const lit = { before: source === "before", after: source !== "before", gan: source !== "rnn", rnn: source === "rnn" };
  for (const [id, on] of Object.entries(lit)) setOn(byId(id), on);
  fill(byId("mesh-corners"), cornersInView(shares()).map((corner) => cornerTile(corner, corners[corner], controls, "span")));
  placeSliders(shares());
  drawHeat();
}

/** The GAN's whole notes are struck and let go, so the model's come from the server as the same note. */
function sound(on = true) {
  const isLive = on && source === "rnn" && !wholeNotes;
  setOn(listen, on);
  show();
  if (isLive) play.ignoreKnobs();
  if (isLive) values().forEach((value, axis) => instrument.set(axis, value));
  instrument?.set(HOLD, Number(isLive));
  const url = `sound/${source === "rnn" ? "note" : source}/${cell.join("/")}?${stamps}`;
  if (on && !isLive) (hits ? playHit(url, true) : playLoop(url, wholeNotes)).catch(complain);
  else stopLoop();
}

/** Takes indices by axis. A control that has none stays where it is. */
function goTo(wanted) {
  const next = cell.map((index, axis) => clamp(Math.floor(wanted[axis] ?? index), 0, side - 1));
  if (isOn(listen) && String(next) === String(cell)) return placeSliders(shares());
  keep("cell", (cell = next));
  sound();
}

const nudge = (axis, by) => goTo({ [axis]: cell[axis] + by });

function setUp() {
  const kept = recall("cell"), [across, up] = controls;
  source = "after";
  side = data.roughness[0].length;
  cell = controls.map((_, axis) => (kept?.length === controls.length ? clamp(kept[axis], 0, side - 1) : side >> 1));
  const move = (axis, share) => goTo({ [axis]: Math.round(share * (side - 1)) });
  placeSliders = showSliders(byId("mesh-sliders"), controls, { move, nudge });
  byId("grid").dataset.controls = controls.length;
  byId("mesh-axes").textContent = `${across.name} across${up ? `, ${up.name} up` : ""}`;
}

function choose(wanted) {
  source = wanted;
  sound();
}

// The model has learnt only the smoothed mesh.
byId("before").onclick = () => choose("before");
byId("after").onclick = () => choose(source === "rnn" ? "rnn" : "after");
byId("gan").onclick = () => choose(source === "before" ? "before" : "after");
byId("rnn").onclick = () => choose("rnn");
listen.onclick = () => sound(!isOn(listen));
onDrag(byId("grid"), { move: (x, y) => goTo([x * side, y * side]) });
drawLive(byId("mesh-picture"));

export const mesh = {
  lacks: (state) => !state.run.mesh && "There is no mesh yet. Build it in Explore.",

  async update({ run, model }) {
    const isNew = data?.stamp !== run.mesh.stamp;
    ({ mesh: data, controls, corners, hits } = run);
    [stamps, wholeNotes] = [`${data.stamp}-${model?.stamp}`, hasWholeNotes(run)];
    if (isNew) setUp();
    byId("mesh-corners").parentElement.hidden = !corners.length;
    byId("mesh-facts").textContent = [
      `Unevenness: ${data.unevenness[0].toFixed(3)} before smoothing, ${data.unevenness[1].toFixed(3)} after.`,
      data.has_unsmoothed ? "" : "This run has not kept the sounds from before.",
      model?.current ? "" : "The model has not learnt this mesh yet.",
    ].join(" ");
    byId("before").disabled = !data.has_unsmoothed;
    byId("rnn").disabled = true;
    show();
    if (!model?.current) return;
    instrument = await instrumentFor(model);
    byId("rnn").disabled = false;
  },

  leave: () => data && sound(false),

  keyDown(event) {
    const [across, up] = ARROWS[event.key] ?? [];
    if (across || up) nudge(across ? 0 : 1, across + up);
    else if (isSpace(event)) listen.click();
    else return false;
    return true;
  },
};
