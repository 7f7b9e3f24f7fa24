// Where the page gets things: from the server, or from itself when it is an exported file.

const embedded = JSON.parse(document.getElementById("embedded")?.textContent ?? "null");
export const isServed = !embedded;

async function ask(path, options) {
  const reply = await fetch(embedded?.[path] ?? path, options).catch(() => {
    throw new Error("The server has stopped. Run smf audition again.");
  });
  if (!reply.ok) throw new Error((await reply.json()).error);
  return reply;
}

export const getBytes = async (path) => (await ask(path)).arrayBuffer();
export const getJson = async (path) => embedded?.[path] ?? (await ask(path)).json();

export async function post(path, request = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
  return (await ask(path, options)).json();
}
