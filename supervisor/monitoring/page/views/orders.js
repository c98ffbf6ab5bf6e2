// The open orders, and quoting, placing, changing and cancelling one.

import { ask, change, everyPage, fetched } from "../api.js";
import { offer, propose, question, tell } from "../dialogs.js";
import { button, element, errorText, h, render, table } from "../dom.js";
import { duration, moment, plural, typed } from "../words.js";

export const RELOAD_MS = 3000;
const MOST_ROWS = 200;

let loaded = { orders: null };

const path = (id) => `orders/${encodeURIComponent(id)}`;

export async function load() {
  const requests = [everyPage("orders?state=planned&state=running&state=held", "orders", "id"), fetched("page/catalogue")];
  const result = await Promise.all(requests).then(
    ([orders, { standing }]) => ({ orders: [...orders, ...standing] }),
    (error) => ({ ...loaded, error }),
  );
  return () => (loaded = result);
}

export function show(live) {
  const sought = element("order-filter").value.trim().toLowerCase();
  const when = (iso) => (iso ? Date.parse(iso) : Number.MAX_SAFE_INTEGER);
  const orders = (loaded.orders ?? [])
    .filter((order) => `${order.id ?? "standing"} ${order.product}`.toLowerCase().includes(sought))
    .sort((one, other) => when(one.due) - when(other.due));
  const rows = orders.slice(0, MOST_ROWS).map((order) => row(order, live));
  const ifEmpty = loaded.orders === null ? "Loading…" : sought ? "No open order matches." : "No order is open.";
  render(
    element("orders"),
    table(["Order", "Product", "#Made", "#In work", "State", "Finish", "Due", ""], rows, ifEmpty),
    orders.length > MOST_ROWS && h("p", { class: "empty" }, `These are the first ${MOST_ROWS} of ${orders.length}.`),
    loaded.error && errorText(loaded.error),
  );
}

function verdict({ due, late }, live) {
  if (!due) return "";
  return late ? h("span", { class: "bad" }, `${duration(late * live.unit)} late`) : h("span", { class: "good" }, "on time");
}

function row(order, live) {
  const buttons = [
    button("Change", () => amend(live, order.id), "operator"),
    button("Cancel", () => cancel(order), "operator"),
  ];
  return {
    key: order.id,
    cells: [
      order.id ? h("strong", {}, order.id) : "standing",
      order.product,
      order.id && `${order.made} of ${order.quantity}`,
      order.in_work > 0 && [order.in_work, order.counted > 0 && ` (${order.counted} counted)`],
      order.state,
      moment(order.expected_finish, live.today),
      [moment(order.due, live.today), " ", verdict(order, live)],
      order.source === "command" ? h("div", { class: "buttons" }, buttons) : h("small", {}, "from a file"),
    ],
  };
}

function cancel({ id, product }) {
  const explanation = `Its parts of ${product} that have not started are not made. The id cannot be used again.`;
  question(`Cancel order ${id}?`, "Cancel the order", explanation, () => change("DELETE", path(id)));
}

export async function amend(live, id) {
  try {
    const order = await ask("GET", path(id));
    if (order.source === "file") throw new Error(`Order ${id} is in the plant's files; change it there.`);
    await place(live, order);
  } catch (error) {
    tell(error.message, true);
  }
}

export async function place(live, old = null) {
  const catalogue = await fetched("page/catalogue").catch((error) => tell(error.message, true));
  if (!catalogue) return;
  const inputs = element("order-dialog").querySelector("fieldset").elements;
  offer(inputs.product, catalogue.products.map((name) => [name, name]));
  inputs.order.readOnly = old !== null;
  const values = old ? { ...old, order: old.id, due: typed(old.due), release: typed(old.release) } : { weight: 1 };

  function terms({ order, ...given }) {
    // A time that was left alone keeps its exact moment.
    for (const name of ["due", "release"]) if (old && given[name] === values[name]) given[name] = old[name];
    return Object.fromEntries(Object.entries(given).filter(([, value]) => value));
  }

  // To place an order under an id that is in use would replace that order.
  async function requireFree(id) {
    const other = !old && (await ask("GET", path(id)).catch((error) => error.status !== 404 && Promise.reject(error)));
    if (other) throw new Error(`There is an order ${other.id} already, which is ${other.state}. Give this one another id.`);
  }

  propose("order-dialog", {
    title: old ? `Change order ${old.id}` : "New order",
    verb: old ? "Change the order" : "Place the order",
    values,
    preview: async (given) => {
      await requireFree(given.order);
      return quotation(await ask("POST", "quotes", { id: given.order, ...terms(given) }), live);
    },
    commit: async (given) => {
      await requireFree(given.order);
      return change("PUT", path(given.order), terms(given));
    },
  });
}

function quotation(quote, live) {
  const delayed = quote.delayed.map((order) => ({
    cells: [
      order.id ?? `standing ${order.product}`,
      moment(order.due, live.today),
      verdict({ ...order, late: order.late_before }, live),
      verdict(order, live),
    ],
  }));
  const due = quote.due && [` It is due at ${moment(quote.due, live.today)}: `, verdict(quote, live), "."];
  return [
    h("p", { class: "lead" }, "It would finish at ", h("strong", {}, moment(quote.expected_finish, live.today)), ".", due),
    delayed.length > 0 && h("p", {}, `It would delay ${plural(delayed.length, "other order")}:`),
    table(["Order", "Due", "Without it", "With it"], delayed, "It makes no other order late."),
  ];
}
