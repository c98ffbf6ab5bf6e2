// One part, by its id or its serial: where it is, what it waits for, and all that was done to it.

import { ask, route } from "../api.js";
import { propose } from "../dialogs.js";
import { button, card, element, figure, h, link, render, table } from "../dom.js";
import { Loaded } from "../lists.js";
import { calendar, count, moment, plain } from "../words.js";

export const RELOAD_MS = 3000;

/** @type {Record<string, string>} */
export const PART_STATES = {
  waiting: "not started",
  in_doubt: "in doubt",
  between: "between steps",
  between_steps: "between steps",
  lapsed: "not made in its shift",
};

/** @type {Record<string, string>} */
const RULINGS = { done: "counted as done", repeat: "made again", scrap: "scrapped", reject: "rejected" };

/** @type {Loaded<Part>} */
const loaded = new Loaded((job) => ask("GET", route`parts/${job}`));

export const load = loaded.load;

/** @param {OpenPart} part */
export function whereIs({ state, machine, next_machine }) {
  if (state === "running") return `on ${machine}`;
  if (state === "moving") return `with ${machine}, on its way to ${next_machine}`;
  const words = PART_STATES[state] ?? state;
  if (state === "in_doubt") return `${words} on ${machine}`;
  const place = machine && state !== "waiting" ? `at ${machine}` : words;
  return next_machine ? `${place}; next: ${next_machine}` : place;
}

/** @param {Live} _ @param {string} job */
export function show(_, job) {
  render(element("view-part"), loaded.shown(job, details));
}

/** @param {Part} part */
function details(part) {
  const what = `${part.pieces > 1 ? `${count(part.pieces)} × ` : ""}${part.product}`;
  const operations = part.operations.map((one) => ({
    cells: [
      h("strong", {}, one.step_name ?? `step ${one.step}`),
      one.machine,
      one.recipe,
      moment(one.start, calendar.today, true),
      moment(one.end, calendar.today, true),
      one.scrap > 0 && h("span", { class: "bad" }, `${count(one.scrap)} scrap`),
    ],
  }));
  const moves = part.moves.map(({ carrier, from, to, start }) => ({
    cells: [moment(start), carrier ?? "by hand", from ?? "outside", to ?? "lifted out"],
  }));
  const rulings = part.rulings.map(({ at, by, ruling, machine, reason }) => ({
    cells: [moment(at), by, [RULINGS[ruling] ?? ruling, machine && ` at ${machine}`, reason && `: ${reason}`]],
  }));
  return [
    h(
      "section",
      { class: "card", "data-key": part.job },
      h("h2", { class: "title" }, `Part ${part.job}`),
      h(
        "p",
        {},
        what,
        part.order && [" · order ", link("order", part.order)],
        part.serial && ` · serial ${part.serial}`,
      ),
      h(
        "div",
        { class: "buttons actions" },
        button(part.serial ? "Change its serial" : "Give it a serial", () => name(part), "for-line"),
      ),
    ),
    h(
      "div",
      { class: "figures" },
      figure(
        part.finished ? "Outcome" : "Where",
        whereIs(part),
        part.waiting_for && `Waits for: ${plain(part.waiting_for)}`,
      ),
      figure(part.finished ? "Left the line" : "Done by", moment(part.finished ?? part.expected_finish), ""),
    ),
    card("Operations", table(["Step", "Machine", "#Recipe", "Start", "End", ""], operations, "None has begun.")),
    moves.length > 0 && card("Moves", table(["At", "By", "From", "To"], moves)),
    rulings.length > 0 && card("What people said", table(["At", "By", "What"], rulings)),
  ];
}

/** @param {string} job @param {string} serial @returns {Change} */
export function naming(job, serial) {
  return { method: "PUT", path: route`parts/${job}/serial`, body: { serial: serial || null } };
}

/** @param {Part} part */
function name({ job, serial: old }) {
  propose({
    title: `The serial of ${job}`,
    verb: "Confirm",
    look: "Check",
    fields: [{ name: "serial", label: "Serial", value: old, hint: "Empty is none" }],
    preview: ({ serial }) => ({
      content: h("p", {}, `${job} would have ${serial ? `the serial ${serial}` : "no serial"}.`),
      change: naming(job, serial),
    }),
  });
}
