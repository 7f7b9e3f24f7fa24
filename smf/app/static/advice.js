// Sentences from the server, with a button for each thing that they advise.

import { byId, fill, make } from "./dom.js";
import { order } from "./orders.js";

/** It gives an order, opens a view, goes to a field of the recordings' form, or has its own `act`. */
function follow({ route, request, view, field, act }) {
  if (act) return act();
  if (route) return order(route, request);
  location.hash = view ?? "building";
  if (!field) return;
  byId("reading").open ||= field !== "controls";
  const target = field === "controls" ? document.querySelector("#recordings [type=checkbox]") : byId(field);
  setTimeout(() => target.focus({ focusVisible: true }), 50); // once its view is shown
}

/** The order is in the markup, so that `fill` sees when it changes. */
export function offerButton(offer, disabled = false) {
  const button = make("button", { disabled, ariaLabel: offer.label, className: offer.isMain ? "go" : "", onclick: () => follow(offer) }, offer.label);
  button.dataset.request = JSON.stringify(offer.request ?? null);
  return button;
}

/** Each remark has a `text` and `offers`. One that several make is given once. */
export function showRemarks(list, remarks, busy) {
  const given = new Set(), isNew = ({ label }) => !given.has(label) && given.add(label);
  const buttons = (offers) => make("span", { className: "offers" }, ...offers.filter(isNew).map((offer) => offerButton(offer, busy)));
  fill(list, remarks.map(({ text, offers }) => make("li", {}, make("span", {}, text), buttons(offers))));
}
