// How a part on a machine is named: by its order first, since that is what people think in.

import { address, h, link } from "../dom.js";
import { count } from "../words.js";

/** A name that is too long loses its middle, since its end tells it from its neighbours. @param {string} name */
export function clipped(name) {
  const letters = [...name];
  const [head, tail] = [letters.slice(0, -4).join(""), letters.slice(-4).join("")];
  return h("span", { class: "clipped", title: name }, h("span", {}, head), h("span", {}, tail));
}

/** @param {{order: string | null, job: string}} work */
export function nameOf({ order, job }) {
  return h("a", { href: order ? address("order", order) : address("part", job) }, clipped(order ?? job));
}

/** What `nameOf` leaves out. @param {Work} work */
export const stepOf = ({ order, job, step_name }) => [
  order && link("part", job),
  order && step_name && " · ",
  step_name,
];

/** @param {Machine} machine */
export function progress({ lot }) {
  if (!lot) return null;
  const scrap = lot.scrap > 0 && h("span", { class: "bad" }, `${count(lot.scrap)} scrap`);
  return h(
    "div",
    { class: "lot" },
    h("p", {}, `${count(lot.good)} of ${count(lot.pieces)}`, scrap && [" · ", scrap]),
    h("progress", { value: String((lot.good + lot.scrap) / lot.pieces), "aria-label": "Pieces made" }),
  );
}

/** @param {string} name @param {number | null} position */
export const placeWords = (name, position) => (position === null ? name : `${name}, position ${position}`);

/** @param {Move} move */
export function moveWords({ from, to, from_position, to_position }) {
  return `${from === null ? "Empty" : placeWords(from, from_position)} → ${placeWords(to, to_position)}`;
}

/** How full a machine or a store is, where carriers serve it. @param {Machine} machine */
export function filling({ served, places, parts }) {
  return served && (places === null ? `holds ${parts.length}` : `holds ${parts.length} of ${places}`);
}
