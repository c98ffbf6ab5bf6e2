// What every preview says: how the server read the times, and which orders would suffer.

import { h, table } from "../dom.js";
import { duration, moment, plural } from "../words.js";

/** @param {Reading | undefined} read */
export function reading(read) {
  const warnings = (read?.warnings ?? []).map((warning) => h("p", { class: "bad" }, `Note: ${warning}.`));
  return [read?.words && h("p", { class: "read" }, "Read as: ", h("strong", {}, read.words)), warnings];
}

/** @param {Live} live @param {number} late In the plant's unit. */
export function verdict(live, late) {
  return h("span", { class: late ? "bad" : "good" }, late ? `${duration(late * live.unit)} late` : "on time");
}

/** @param {Live} live @param {Delayed[] | undefined} delayed */
export function delays(live, delayed) {
  if (!delayed) return null;
  if (!delayed.length) return h("p", {}, "It makes no other order late, or later.");
  const rows = delayed.map((order) => ({
    cells: [
      h("strong", {}, order.id ?? `standing ${order.product}`),
      moment(order.due),
      verdict(live, order.late_before),
      verdict(live, order.late),
    ],
  }));
  return [h("p", {}, `It would delay ${plural(rows.length, "order")}:`), table(["Order", "Due", "Now", "Then"], rows)];
}
