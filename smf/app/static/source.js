// Where the page gets things: from the server, from itself when it is an exported file, and from the browser's storage.

const embedded = JSON.parse(document.getElementById("embedded")?.textContent ?? "null");
export const isServed = !embedded;
export const SERVER_AWAY = "The server has stopped. Run smf audition again.";

export async function ask(path, options) {
  const reply = await fetch(embedded?.[path] ?? path, options).catch(() => {
    throw new Error(SERVER_AWAY);
  });
  if (!reply.ok) throw new Error((await reply.json()).error);
  return reply;
}

export const getBytes = async (path) => (await ask(path)).arrayBuffer();
export const getJson = async (path) => embedded?.[path] ?? (await ask(path)).json();

export const send = (path, request = {}) =>
  ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) });
export const post = async (path, request) => (await send(path, request)).json();

/** Where a run or a model from the start view has its page. */
export const addressOf = (key) => `/open/${key}/`;

// Settings are kept for each run or model. A tab keeps its own over a reload, and a new tab starts from the latest
// change to each. A browser that stores nothing still plays.
const SAVE_MS = 300; // a drag changes a value many times a second
let slot = null, kept = {}, changes = {}, timer = null;

function stored(storage) {
  try {
    return Object(JSON.parse(window[storage].getItem(slot)));
  } catch {
    return {};
  }
}

function save() {
  try {
    if (slot) sessionStorage.setItem(slot, JSON.stringify(kept));
    if (timer) localStorage.setItem(slot, JSON.stringify({ ...stored("localStorage"), ...changes }));
  } catch {
    // Storage is full, or is turned off.
  }
  [changes, timer] = [{}, null];
}

export function keepFor(name) {
  if (slot === `smf ${name}`) return;
  slot = `smf ${name}`;
  kept = stored("sessionStorage");
  if (!Object.keys(kept).length) kept = stored("localStorage");
}

export const recall = (key) => kept[key];

/** For what the user has changed, and not for a value that is only being shown. */
export function keep(key, value) {
  kept[key] = changes[key] = value;
  timer ??= setTimeout(save, SAVE_MS);
}

addEventListener("pagehide", save);
