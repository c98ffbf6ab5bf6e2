// The open orders, and the search for any order or part. What is sought is the view's subject: #orders/TEXT.

import { ask, everyPage, fetched, route } from "../api.js";
import { address, button, card, element, h, link, render, table } from "../dom.js";
import { Loaded } from "../lists.js";
import { count, moment } from "../words.js";
import { verdict } from "./costs.js";
import { place } from "./order-forms.js";
import { PART_STATES } from "./part.js";

export const RELOAD_MS = 3000;
const MOST_ROWS = 200;

/** @typedef {{product: string, expected_finish: string, due: string | null, late: number}} Standing */

/** @type {Loaded<{orders: Order[], standing: Standing[], parts: ListedPart[]}>} */
const found = new Loaded(async (subject) => {
  const sought = subject.trim();
  const [orders, { standing }, { parts }] = await Promise.all([
    sought
      ? ask("GET", route`orders?search=${sought}&newest_first=true&limit=${MOST_ROWS + 1}`).then(
          (answer) => answer.orders,
        )
      : everyPage("orders?state=planned&state=running&state=held", "orders", "id"),
    fetched("page/catalogue"),
    sought ? ask("GET", route`search?q=${sought}`) : { parts: [] },
  ]);
  /** @param {Standing} order */
  const matches = ({ product }) => product.toLowerCase().includes(sought.toLowerCase());
  return { orders, standing: standing.filter(matches), parts };
});

export const load = found.load;

/** @param {Live} live @param {string} sought */
export function show(live, sought) {
  /** @param {Event} event */
  const oninput = ({ target }) => location.replace(address("orders", /** @type {HTMLInputElement} */ (target).value));
  const hint = "Find any order, part or serial";
  const heading = [
    h("h2", {}, sought ? "Orders" : "Open orders"),
    h("input", { id: "search", type: "search", placeholder: hint, "aria-label": hint, oninput }),
    button("New order", () => place(live), "for-orders primary"),
  ];
  const orders = found.shown(sought, (all) => listed(live, all.orders, all.standing, sought));
  const parts = found.of(sought)?.parts ?? [];
  render(
    element("view-orders"),
    h("section", { class: "card", id: "orders" }, h("div", { class: "heading" }, heading), orders),
    parts.length > 0 && card("Parts", partsTable(parts)),
  );
  const search = /** @type {HTMLInputElement} */ (element("search"));
  if (document.activeElement !== search) search.value = sought;
}

/** @param {Live} live @param {Order[]} orders @param {Standing[]} standing @param {string} sought */
function listed(live, orders, standing, sought) {
  /** Open ones first, and of those the late ones. @param {Order} order */
  const rank = ({ state, late }) => (state === "done" || state === "cancelled" ? 2 : late ? 0 : 1);
  /** @param {Order} order */
  const due = (order) => (order.due ? Date.parse(order.due) : Number.MAX_SAFE_INTEGER);
  const sorted = [...orders].sort((one, other) => rank(one) - rank(other) || due(one) - due(other));
  const rows = sorted.slice(0, MOST_ROWS).map((order) => ({
    key: order.id,
    cells: [
      [h("strong", {}, link("order", order.id)), h("small", {}, order.product)],
      madeOf(order),
      [order.state, marks(order), whereabouts(live, order)],
      h("span", { class: "when" }, moment(order.expected_finish)),
      dueWords(live, order),
    ],
  }));
  const others = standing.map((order) => ({
    cells: [["standing", h("small", {}, order.product)], "", "", moment(order.expected_finish), dueWords(live, order)],
  }));
  const ifEmpty = sought ? "No order matches." : "No order is open.";
  return [
    table(["Order", "#Made", "State", "Done by", "Due"], [...rows, ...others], ifEmpty),
    orders.length > MOST_ROWS && h("p", { class: "empty" }, `These are the first ${MOST_ROWS}. Search for the others.`),
  ];
}

/** @param {Live} live @param {Order | Standing} order */
function dueWords(live, { due, late, expected_finish }) {
  return [moment(due), due && expected_finish && [" ", verdict(live, late)]];
}

/** Parts on the line are finished even if their order is lowered. @param {Order} order */
export function madeOf({ made, quantity }) {
  return made > quantity ? `${count(made)} (${count(quantity)} ordered)` : `${count(made)} of ${count(quantity)}`;
}

/** What people have done to it. @param {Order} order */
export function marks({ first, pins }) {
  return [first && "first", ...pins.map((machine) => `on ${machine}`)].map(
    (mark) => mark && [" ", h("span", { class: "mark" }, mark)],
  );
}

/** @param {Live} live @param {Order} order */
function whereabouts(live, { id }) {
  const names = live.machines.filter(({ work }) => work?.order === id).map(({ name }) => name);
  return names.length > 0 && h("small", {}, `now at ${names.join(", ")}`);
}

/** @param {ListedPart[]} parts */
export function partsTable(parts) {
  const rows = parts.map(({ job, order, serial, state, finished }) => ({
    cells: [
      h("strong", {}, link("part", job)),
      order ? link("order", order) : "standing",
      serial,
      [PART_STATES[state] ?? state, finished && ` ${moment(finished)}`],
    ],
  }));
  return table(["Part", "Order", "Serial", "State"], rows);
}
