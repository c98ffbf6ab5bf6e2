// Placing, changing, cancelling and steering an order, each with its cost shown first. The server reads the times.

import { ask, fetched, route, tried } from "../api.js";
import { choicesOf, filled, propose, reasonField } from "../dialogs.js";
import { h } from "../dom.js";
import { warn } from "../notices.js";
import { count, moment, typed } from "../words.js";
import { delays, reading, verdict } from "./costs.js";

/** Each with its question, its button and what it means. */
const STEERING = {
  hold: ["Hold order ID?", "Hold the order", "No further part of it enters. Those on the line are finished."],
  resume: ["Resume order ID?", "Resume the order", "Its parts join the plan again."],
  first: ["Put order ID first?", "Put it first", "Its parts enter before all others, whatever is due."],
  free: ["Leave order ID to the plan?", "Leave it to the plan", "It is no longer first, or kept on a machine."],
};

/** @param {string} method @param {Order} order @returns {Change} */
function asShown(method, { id, etag }, action = "") {
  const ifStale = `Someone has changed order ${id} meanwhile, and nothing was done. Go back, and look at it again.`;
  return { method, path: route`orders/${id}` + action, headers: { "If-Match": etag }, ifStale };
}

/** @param {Live} live @param {Change} wanted @param {(then: Order) => Child} explain @returns {Promise<Preview>} */
async function previewed(live, wanted, explain) {
  const [then, change] = await tried(wanted);
  const before = then.expected_finish_before && moment(then.expected_finish_before);
  const finish = then.expected_finish && [
    "It would be done by ",
    h("strong", {}, moment(then.expected_finish)),
    before && before !== moment(then.expected_finish) && `, in place of ${before}`,
    then.due ? [". It is due ", moment(then.due), ": ", verdict(live, then.late), "."] : ".",
  ];
  const outside = then.message.match(/it stays out of the plan: .*/);
  const content = [
    reading(then.read),
    h("p", {}, explain(then)),
    then.state !== "cancelled" && h("p", { class: "lead" }, finish),
    outside && h("p", { class: "bad" }, `Note: ${outside[0]}.`),
    delays(live, then.delayed),
  ];
  return { content, change };
}

/** Parts that are on the line are finished, whatever the order says. @param {Order} order @param {number} wanted */
function stillMade({ made, in_work }, wanted) {
  if (made + in_work <= wanted) return null;
  const more = in_work ? `The ${count(in_work)} on the line will still be finished` : "None is on the line";
  return h("strong", {}, `${count(made)} made so far. ${more}, so it ends with ${count(made + in_work)}. `);
}

/** @param {Live} live @param {Order | null} old */
export async function place(live, old = null) {
  const catalogue = await fetched("page/catalogue").catch(warn);
  if (!catalogue) return;
  const times = { due: typed(old?.due ?? null), release: typed(old?.release ?? null) };
  propose({
    title: old ? `Change order ${old.id}` : "New order",
    verb: old ? "Change the order" : "Place the order",
    look: "Get a quote",
    fields: [
      { name: "order", label: "Order id", value: old?.id, required: true, readOnly: old !== null },
      {
        name: "product",
        label: "Product",
        value: old?.product,
        required: true,
        choices: choicesOf(catalogue.products),
      },
      { name: "quantity", label: "Quantity", value: old?.quantity, required: true, numeric: true },
      { name: "due", label: "Due", value: times.due, hint: "14:30, +2h, or 2027-03-24 14:30" },
      { name: "release", label: "Not before", value: times.release, hint: "No part starts sooner" },
      {
        name: "weight",
        label: "Weight",
        value: old?.weight ?? 1,
        numeric: true,
        hint: "More wins if some must be late",
      },
      { name: "from_step", label: "From step", value: old?.from_step, hint: "For parts whose earlier steps are done" },
    ],
    preview: ({ order: id, ...given }) => {
      // A time that was left alone keeps its exact moment.
      if (old?.due && given.due === times.due) given.due = old.due;
      if (old?.release && given.release === times.release) given.release = old.release;
      const change = { ...(old ? asShown("PUT", old) : asNew(id)), body: filled(given) };
      return previewed(live, change, (then) => stillMade(then, then.quantity));
    },
  });
}

/** @param {string} id @returns {Change} */
function asNew(id) {
  const ifStale = `There is an order ${id} already, and this one was not placed. Give it another id.`;
  return { method: "PUT", path: route`orders/${id}`, headers: { "If-None-Match": "*" }, ifStale };
}

/** @param {Live} live @param {Order} order */
export function cancel(live, order) {
  /** @param {Order} then */
  const explain = (then) => [stillMade(then, 0), "No further part is started. The id cannot be used again."];
  const preview = () => previewed(live, asShown("DELETE", order), explain);
  propose({ title: `Cancel order ${order.id}?`, verb: "Cancel the order", preview });
}

/** @param {Live} live @param {Order} order @param {keyof typeof STEERING} action */
export function steer(live, order, action) {
  const [title, verb, meaning] = STEERING[action];
  propose({
    title: title.replace("ID", () => order.id),
    verb,
    fields: [action === "hold" && reasonField(live)],
    preview: (given) =>
      previewed(live, { ...asShown("POST", order, `/${action}`), body: filled(given) }, () => meaning),
  });
}

/** @param {Live} live @param {ExplainedOrder} order */
export function pin(live, order) {
  propose({
    title: `Keep order ${order.id} on a machine`,
    verb: "Keep it there",
    fields: [{ name: "machine", label: "Machine", required: true, choices: choicesOf(order.can_pin) }],
    preview: (body) =>
      previewed(live, { ...asShown("POST", order, "/pin"), body }, () => `It takes ${body.machine} wherever it can.`),
  });
}

/** @param {Live} live @param {string} id */
export const amend = (live, id) => ask("GET", route`orders/${id}`).then((order) => place(live, order), warn);

/** @param {Live} live @param {string} id @param {keyof typeof STEERING} action */
export function steerNamed(live, id, action) {
  return ask("GET", route`orders/${id}`).then((order) => steer(live, order, action), warn);
}
