// The Mesh view: each cell's sound, over how far it is from its neighbours'.

import { playLoop, stopLoop } from "./clips.js";
import { ARROWS, byId, clamp, complain, isOn, isSpace, onDrag, setOn } from "./dom.js";
import { HOLD } from "./engine.js";
import { instrumentFor } from "./instrument.js";
import { cornerTile, describe, valueAt } from "./names.js";
import { drawLive, shade } from "./pictures.js";
import { keep, recall } from "./source.js";

const CELL_PIXELS = 48;
const listen = byId("listen");
let data, instrument;
let [row, column, source] = [10, 10, "after"]; // the row follows the first control, which runs across

const size = () => data.roughness[0].length;
const values = () => [row, column].map((index, i) => valueAt(data.controls[i], index / (size() - 1)));

/** Both meshes share one scale, so that smoothing shows. */
function drawHeat() {
  const canvas = byId("heat"), pen = canvas.getContext("2d"), all = data.roughness.flat(2);
  const [low, high] = [Math.min(...all), Math.max(...all)];
  canvas.width = canvas.height = size() * CELL_PIXELS;
  data.roughness[source === "before" ? 0 : 1].forEach((line, x) =>
    line.forEach((distance, y) => {
      pen.fillStyle = shade((distance - low) / (high - low));
      pen.fillRect(x * CELL_PIXELS + 1, (size() - 1 - y) * CELL_PIXELS + 1, CELL_PIXELS - 2, CELL_PIXELS - 2);
    }),
  );
}

function show() {
  const share = 100 / size(), number = [row, column].map((index) => String(index).padStart(2, "0")).join("_");
  Object.assign(byId("cell-mark").style, { left: `${row * share}%`, bottom: `${column * share}%`, width: `${share}%`, height: `${share}%` });
  byId("cell-name").textContent = [number, ...values().map((value, i) => describe(data.controls[i], value))].join(" · ");
  const lit = { before: source === "before", after: source !== "before", gan: source !== "rnn", rnn: source === "rnn" };
  for (const [id, on] of Object.entries(lit)) setOn(byId(id), on);
}

function sound(on = true) {
  setOn(listen, on);
  show();
  if (on && source === "rnn") values().forEach((value, i) => instrument.set(i, value));
  instrument?.set(HOLD, Number(on && source === "rnn"));
  if (on && source !== "rnn") playLoop(`sound/${source}/${row}/${column}?${data.stamp}`).catch(complain);
  else stopLoop();
}

function goTo(...wanted) {
  const next = wanted.map((index) => clamp(Math.floor(index), 0, size() - 1));
  if (isOn(listen) && next[0] === row && next[1] === column) return;
  keep("cell", ([row, column] = next));
  sound();
}

function choose(wanted) {
  source = wanted;
  drawHeat();
  sound();
}

// The model has learnt only the smoothed mesh.
byId("before").onclick = () => choose("before");
byId("after").onclick = () => choose(source === "rnn" ? "rnn" : "after");
byId("gan").onclick = () => choose(source === "before" ? "before" : "after");
byId("rnn").onclick = () => choose("rnn");
listen.onclick = () => sound(!isOn(listen));
onDrag(byId("grid"), { move: (x, y) => goTo(x * size(), y * size()) });
drawLive(byId("mesh-picture"));

export const mesh = {
  lacks: (state) => !state.run.mesh && "There is no mesh yet. Choose four corners in Explore, and build it.",

  async update({ run, model }) {
    if (data?.stamp !== run.mesh.stamp) source = "after";
    data = run.mesh;
    [row, column] = (recall("cell") ?? [row, column]).map((index) => clamp(index, 0, size() - 1));
    byId("mesh-axes").textContent = `${data.controls[0].name} across, ${data.controls[1].name} up`;
    byId("mesh-corners").replaceChildren(...run.corners.map((id, index) => cornerTile(index, id, run.pitch, "span")));
    byId("mesh-facts").textContent = [
      `Unevenness: ${data.unevenness[0].toFixed(3)} before smoothing, ${data.unevenness[1].toFixed(3)} after.`,
      data.has_unsmoothed ? "" : "This run has not kept the sounds from before.",
      model?.current ? "" : "The model has not learnt this mesh yet.",
    ].join(" ");
    byId("before").disabled = !data.has_unsmoothed;
    byId("rnn").disabled = true;
    drawHeat();
    show();
    if (!model?.current) return;
    instrument = await instrumentFor(model);
    byId("rnn").disabled = false;
  },

  leave: () => data && sound(false),

  keyDown(event) {
    const arrow = ARROWS[event.key];
    if (arrow) goTo(row + arrow[0], column + arrow[1]);
    else if (isSpace(event)) listen.click();
    else return false;
    return true;
  },
};
