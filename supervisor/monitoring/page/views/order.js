// One order: when it will be done, what holds it back, where its parts are, and all that can be done to it.

import { ask, route } from "../api.js";
import { address, button, card, element, figure, h, link, render, table } from "../dom.js";
import { Loaded } from "../lists.js";
import { logIn } from "../login.js";
import { count, moment, plain } from "../words.js";
import { verdict } from "./costs.js";
import { cancel, pin, place, steer } from "./order-forms.js";
import { madeOf, marks, partsTable } from "./orders.js";
import { whereIs } from "./part.js";

export const RELOAD_MS = 3000;
const MOST_PARTS = 100;

/** @type {Loaded<[ExplainedOrder, {parts: ListedPart[]}]>} */
const loaded = new Loaded((id) =>
  Promise.all([ask("GET", route`orders/${id}?explain=true`), ask("GET", route`parts?order=${id}&limit=${MOST_PARTS}`)]),
);

export const load = loaded.load;

/** @param {Live} live @param {string} id */
export function show(live, id) {
  const content = loaded.shown(id, ([order, { parts }]) => {
    const over = parts.filter(({ state }) => state === "made" || state === "scrapped");
    return [
      h("section", { class: "card", "data-key": order.id }, heading(order)),
      figures(live, order),
      buttons(live, order),
      order.why && why(order.why, order.causes),
      order.parts.length > 0 && open(order),
      over.length > 0 && card(parts.length < MOST_PARTS ? "Finished parts" : "Its first parts", partsTable(over)),
    ];
  });
  render(element("view-order"), content);
}

/** @param {Order} order */
function heading(order) {
  const held = order.held && `Held by ${order.held_by}${order.hold_reason ? `: ${order.hold_reason}` : ""}`;
  const facts = [
    `${count(order.quantity)} × ${order.product}`,
    order.release && `not before ${moment(order.release)}`,
    order.weight !== 1 && `weight ${order.weight}`,
    order.source === "file" && "from a file, where its quantity and times are changed",
  ];
  return [
    h("h2", { class: "title" }, `Order ${order.id} `, h("span", { class: "mark" }, order.state), marks(order)),
    h("p", {}, facts.filter(Boolean).join(" · ")),
    held && h("p", { class: "bad" }, held),
  ];
}

/** Only those that can work. @param {Live} live @param {ExplainedOrder} order */
function buttons(live, order) {
  const isOpen = order.state !== "done" && order.state !== "cancelled";
  const isOurs = order.source === "command";
  /** @type {[unknown, string, () => unknown][]} */
  const actions = [
    [isOpen && !order.held, "Put it first", () => steer(live, order, "first")],
    [isOpen && !order.held, "Hold the order", () => steer(live, order, "hold")],
    [isOpen && order.held && order.held_by !== "its file", "Resume the order", () => steer(live, order, "resume")],
    [isOpen && order.can_pin.length, "Keep it on a machine", () => pin(live, order)],
    [isOpen && (order.first || order.pins.length), "Leave it to the plan", () => steer(live, order, "free")],
    [isOurs && order.state !== "cancelled", "Change", () => place(live, order)],
    [isOurs && isOpen, "Cancel", () => cancel(live, order)],
  ];
  const offered = actions.filter(([works]) => works);
  return h(
    "div",
    { class: "buttons actions" },
    isOpen && order.expected_finish && h("a", { class: "button", href: address("line", order.id) }, "Show in the plan"),
    offered.map(([, label, onclick]) => h("button", { class: "for-orders", "data-key": label, onclick }, label)),
    offered.length > 0 && button("Log in to act", logIn, "visitor"),
  );
}

/** @param {Live} live @param {Order} order */
function figures(live, order) {
  const { in_work, counted, scrapped, expected_finish: finish, due } = order;
  const notes = [
    in_work > 0 && `${count(in_work)} in work`,
    counted > 0 && `${count(counted)} counted`,
    scrapped > 0 && `${count(scrapped)} scrapped`,
  ];
  const forecast = order.state === "done" ? "Done at" : "Done by";
  return h(
    "div",
    { class: "figures" },
    figure("Made", madeOf(order), notes.filter(Boolean).join(", ")),
    figure(forecast, moment(finish), !finish && order.state !== "done" && "it is not in the plan"),
    figure("Due", moment(due), due && finish && verdict(live, order.late)),
  );
}

/** The sentence has the largest causes. @param {string} sentence @param {ExplainedOrder["causes"]} causes */
function why(sentence, causes) {
  const lesser = causes.filter(({ text }) => !sentence.includes(text)).map(({ text }) => plain(text));
  const ahead = [...new Set(causes.flatMap(({ order }) => order ?? []))];
  return card(
    "Why it is late",
    h("p", { class: "lead", id: "why" }, plain(sentence).replace(/^it/, "It"), "."),
    lesser.length > 0 && h("p", {}, `Also: ${lesser.join("; ")}.`),
    ahead.length > 0 &&
      h(
        "p",
        {},
        "Orders ahead of it: ",
        ahead.map((id, place) => [place > 0 && ", ", link("order", id)]),
      ),
  );
}

/** @param {ExplainedOrder} order */
function open({ parts, parts_open }) {
  const rows = parts.map((part) => ({
    key: part.job,
    cells: [
      [h("strong", {}, link("part", part.job)), part.pieces > 1 && h("small", {}, `${count(part.pieces)} pieces`)],
      whereIs(part),
      plain(part.waiting_for ?? ""),
      moment(part.expected_finish),
    ],
  }));
  const title = parts_open > parts.length ? `The next ${parts.length} of ${count(parts_open)} parts` : "Parts to make";
  return card(title, table(["Part", "Where", "Waits for", "Done by"], rows));
}
