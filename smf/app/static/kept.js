// What a reload keeps, for each run or model. A browser that stores nothing still plays.

let [slot, kept] = [null, {}];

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
