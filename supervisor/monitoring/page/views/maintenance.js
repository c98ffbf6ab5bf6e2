// The windows, slots and absences in force.

import { everyPage } from "../api.js";
import { button, element, h, render, table } from "../dom.js";
import { Loaded } from "../lists.js";
import { duration } from "../words.js";
import { add, isAbsence, machineWords, move, remove, slotWords } from "./window-forms.js";

export const RELOAD_MS = 5000;

/** @type {Loaded<MaintenanceWindow[]>} */
const windows = new Loaded(() => everyPage("maintenance", "windows", "id"));

export const load = windows.load;

/** @param {Live} live @param {string} subject */
export function show(live, subject) {
  const heading = [
    h("h2", {}, "Maintenance"),
    button("Ask for a slot", () => add(live, { slot: true }), "for-maintenance"),
    button("Add a window", () => add(live), "for-maintenance primary"),
  ];
  render(
    element("view-maintenance"),
    h(
      "section",
      { class: "card", id: "windows" },
      h("div", { class: "heading" }, heading),
      windows.shown(subject, (all) => {
        const rows = all.map((window) => row(window, live));
        return table(["Machine", "When", "What", ""], rows, "No maintenance is planned.");
      }),
    ),
  );
}

/** @param {MaintenanceWindow} window @param {Live} live */
function row(window, live) {
  const slot = window.duration && [
    `slot of ${duration(window.duration * live.unit)}`,
    window.slots.map((one) => h("small", {}, slotWords(one))),
  ];
  const away = isAbsence(live, window.machine) && `absence of ${window.count ?? "all"}`;
  const kind = slot || away || (window.pause ? "pause" : "window");
  const buttons = [
    button("Move", () => move(live, window), "for-maintenance"),
    button("Remove", () => remove(live, window), "for-maintenance"),
  ];
  return {
    key: window.id,
    cells: [
      [h("strong", {}, machineWords(window.machine)), h("small", {}, `window ${window.id}`)],
      window.words,
      [
        window.reason && `${window.reason}: `,
        kind,
        h("small", {}, window.needs[0] && `needs ${window.needs.join(", ")}`),
      ],
      h("div", { class: "buttons" }, buttons),
    ],
  };
}
