// Where the page gets things: from the server, from itself when it is an exported file, and from the browser's storage.

const embedded = JSON.parse(document.getElementById("embedded")?.textContent ?? "null");
export const isServed = !embedded;

export async function ask(path, options) {
  const reply = await fetch(embedded?.[path] ?? path, options).catch(() => {
    throw new Error("The server has stopped. Run smf audition again.");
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

let slot = null;
let kept = {};

/** A reload keeps settings for each run or model. A browser that stores nothing still plays. */
export function keepFor(name) {
  if (slot === `smf ${name}`) return;
  slot = `smf ${name}`;
  try {
    kept = Object(JSON.parse(localStorage.getItem(slot)));
  } catch {
    kept = {};
  }
}

export const recall = (key) => kept[key];

let timer = null;

function save() {
  if (timer === null) return;
  timer = null;
  try {
    localStorage.setItem(slot, JSON.stringify(kept));
  } catch {
    // Storage is full, or is turned off.
  }
}

/** A drag changes a value many times a second, so saving waits a little. */
export function keep(key, value) {
  kept[key] = value;
  timer ??= setTimeout(save, 300);
}

addEventListener("pagehide", save);
