// Asks the server to do something to the run, one thing at a time.

import { complain, inquire } from "./dom.js";
import { post } from "./source.js";

const KEPT = "What is replaced is kept. Build lists it under Models, to restore.";
const waiting = new Map();
let last = Promise.resolve();

/** With the page's own job, or with a command in a terminal. */
export const isBusy = ({ run, job }) => Boolean(job?.running || run?.status);

/** Has the app show a new state, or its present one again. */
export const announce = (detail) => dispatchEvent(new CustomEvent("state", { detail }));

async function send(path, request) {
  complain(null);
  let state = await post(path, { ...request, ask: true });
  if (state.question) {
    if ((await inquire("Replace training?", state.question, KEPT, "Replace it")) < 0) return false;
    state = await post(path, { ...request, force: true });
  }
  return announce(state);
}

/** Asks first if it would replace training. True if it was taken. The same order is not sent again while it waits. */
export function order(path, request = {}) {
  const key = JSON.stringify([path, request]);
  if (!waiting.has(key)) {
    last = last.then(() => send(path, request)).catch(complain).finally(() => waiting.delete(key));
    waiting.set(key, last);
  }
  return waiting.get(key);
}
