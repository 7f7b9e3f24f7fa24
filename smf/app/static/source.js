// Where the page gets things: from the server, or from itself when it is an exported file.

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
