// Files that are dropped or chosen: on the start view for a new run, and on Build for the run that is open.

import { byId, complain } from "./dom.js";
import { addressOf, ask } from "./source.js";

const COPYING = "smf copying";
const MOST_WALKED = 100_000; // more than a run takes, so that a whole disk is refused soon
const takers = new Map();
let busy = false;

export const isCopying = () => busy;
const isHidden = ([path]) => /(^|\/)\./.test(path);

/** While `zone` is shown, `taker` is given the files, as pairs of a path and a file, and the paths of the hidden ones. */
export const takeDrops = (zone, taker) => takers.set(zone, taker);
const openZone = () => [...takers.keys()].find((zone) => zone.offsetParent && !zone.disabled);

/** A hidden folder is given as one entry, and not entered. */
async function* walk(entry) {
  if (entry.name.startsWith(".")) return yield [entry.fullPath.slice(1), null];
  if (entry.isFile) return yield [entry.fullPath.slice(1), await new Promise((...then) => entry.file(...then))];
  const reader = entry.createReader(); // it gives a hundred at a time
  for (let batch; (batch = await new Promise((...then) => reader.readEntries(...then))).length; )
    for (const child of batch) yield* walk(child);
}

/** Pairs of a path and a file. The items can be read only while the event lasts. */
async function dropped(items) {
  const found = [], tops = [...items].filter((item) => item.kind === "file").map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
  for (const top of tops) {
    if (top instanceof File) found.push([top.name, top]);
    else for await (const pair of walk(top)) if (found.push(pair) > MOST_WALKED) return found;
  }
  return found;
}

function report(text, share) {
  byId("copying").hidden = !text;
  byId("drop-status").textContent = text;
  byId("drop-progress").value = share;
}

/** The run is told first what is to come. If the page is reloaded meanwhile, it opens that run, which says what never did. */
export async function copy(key, files, hidden) {
  const address = addressOf(key), bytes = files.reduce((sum, [, file]) => sum + file.size, 0);
  await ask(`${address}expect`, { method: "PUT", body: JSON.stringify({ files: files.map(([path]) => path), hidden }) });
  remember((storage) => storage.setItem(COPYING, address));
  try {
    let sent = 0;
    for (const [index, [path, file]] of files.entries()) {
      report(`Copying ${index + 1} of ${files.length}: ${path}`, sent / (bytes || 1));
      await file.slice(0, 1).arrayBuffer().catch(() => Promise.reject(new Error(`${path} cannot be read.`)));
      await ask(`${address}upload/${encodeURIComponent(path)}`, { method: "PUT", body: file });
      sent += file.size;
    }
    remember((storage) => storage.removeItem(COPYING));
  } finally {
    busy = false;
  }
}

function remember(act) {
  try {
    return act(sessionStorage);
  } catch {
    return null; // storage is turned off
  }
}

async function take(found) {
  if (busy) return;
  busy = true;
  complain(null);
  report("Looking through the files…", 0);
  try {
    const taker = takers.get(openZone()), pairs = await found, files = pairs.filter((pair) => !isHidden(pair));
    if (!pairs.length) throw new Error("There are no files in that. Drop recordings, or a folder of them.");
    if (!files.length) throw new Error("Those are hidden files, whose names start with a dot, and they are left out. Rename any that are recordings.");
    await taker(files, pairs.filter(isHidden).map(([path]) => path));
  } catch (error) {
    complain(error);
  }
  busy = false;
  report("", 0);
}

for (const button of document.querySelectorAll("[data-choose]")) button.onclick = () => byId(`${button.dataset.choose}-input`).click();
for (const input of [byId("files-input"), byId("folder-input")])
  input.onchange = () => {
    take([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
    input.value = "";
  };

// The whole of a view takes a drop. Elsewhere the browser would leave the app to open the file.
const light = (on) => takers.forEach((_, zone) => zone.classList.toggle("over", on));
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  event.dataTransfer.dropEffect = openZone() ? "copy" : "none";
  light(true);
});
addEventListener("dragleave", (event) => event.relatedTarget || light(false));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  light(false);
  if (openZone()) take(dropped(event.dataTransfer.items));
});
addEventListener("beforeunload", (event) => busy && event.preventDefault());

const cutShort = remember((storage) => storage.getItem(COPYING));
remember((storage) => storage.removeItem(COPYING));
if (cutShort && performance.getEntriesByType("navigation")[0]?.type === "reload") location.assign(`${cutShort}#building`);
