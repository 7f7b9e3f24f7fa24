// Small helpers for the page. Text only ever goes in as text, never as HTML.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, low = 0, high = 1) => Math.min(high, Math.max(low, value));
export const isOn = (button) => button.getAttribute("aria-pressed") === "true";
export const setOn = (button, on) => button.setAttribute("aria-pressed", String(Boolean(on)));

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Replaces an element's children if they differ. The focus stays with the control of the same label. */
export function fill(element, children) {
  const markup = children.map((child) => child.outerHTML).join("");
  if (element.filledWith === markup) return;
  const label = element.contains(document.activeElement) && document.activeElement.ariaLabel;
  element.replaceChildren(...children);
  element.filledWith = markup;
  [...element.querySelectorAll("[aria-label]")].find((control) => control.ariaLabel === label)?.focus();
}

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Shows a message, or hides the element if there is none. */
export function notify(element, message) {
  element.textContent = message || "";
  element.hidden = !message;
}

/** Puts a question, and gives the index of the answer, or -1 if it is cancelled. The last answer stands out. */
export function inquire(title, text, hint, ...answers) {
  const dialog = byId("question"), buttons = answers.map((answer, index) => make("button", { value: index + 1 }, answer));
  for (const [part, words] of Object.entries({ title, text, hint })) byId(`question-${part}`).textContent = words;
  buttons.at(-1).className = "go";
  dialog.querySelector("form").replaceChildren(make("button", { value: 0 }, "Cancel"), ...buttons);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(Number(dialog.returnValue) - 1)));
}

export const complain = (error) => notify(byId("problem"), error?.message ?? error);

/** Whether a key press is meant for the instrument, and not for the browser or a text field. */
export const isPlain = (event) => !(event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input:not([type=range]), select"));

/** Space is left to a button that has the focus. */
export const isSpace = (event) => event.code === "Space" && !event.repeat && !event.target.matches("button, summary");

export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

/** Follows a drag as shares of the element: x from the left, y from the bottom. */
export function onDrag(element, { start, move, end }) {
  let pointer = null;
  const report = (event) => {
    const box = element.getBoundingClientRect();
    move(clamp((event.clientX - box.left) / box.width), clamp((box.bottom - event.clientY) / box.height));
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button || pointer !== null) return;
    element.setPointerCapture((pointer = event.pointerId));
    report(event);
    start?.();
  });
  element.addEventListener("pointermove", (event) => event.pointerId === pointer && report(event));
  element.addEventListener("lostpointercapture", (event) => {
    if (event.pointerId !== pointer) return;
    pointer = null;
    end?.();
  });
}
