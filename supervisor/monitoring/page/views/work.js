// How a part on a machine is named: by its order first, since that is what people think in.

import { h, link } from "../dom.js";
import { count } from "../words.js";

/** @param {Work} work */
export const nameOf = ({ order, job }) => (order ? link("order", order) : link("part", job));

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
