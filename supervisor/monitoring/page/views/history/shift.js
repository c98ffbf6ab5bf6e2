// One shift: plan against reality, and what people changed.

import { ask, route } from "../../api.js";
import { card, figure, h, table } from "../../dom.js";
import { count, moment, plain } from "../../words.js";
import * as cards from "./cards.js";
import { dayInWords } from "./span.js";

const MOST_CHANGES = 50;

/** @param {string} number @returns {Promise<ShiftReport>} */
export const fetchedFor = (number) => ask("GET", route`reports/${number}`);

/** @param {ShiftHead} shift */
export const nameOf = (shift) => (shift.shift ? `Shift ${shift.shift}` : `Batch ${shift.number}`);

/** @param {ShiftReport} report */
export function drawn(report) {
  const day = report.time_zero?.slice(0, 10);
  const began = day ? `, ${dayInWords(day, true)}, from ${moment(report.time_zero, day)}` : "";
  const left = ["open", "carried over", "lapsed", "cancelled"].flatMap((outcome) => {
    const many = report.not_made.filter((part) => part.outcome === outcome).length;
    return many ? `${count(many)} ${outcome}` : [];
  });
  const worked = report.real.makespan === null ? "–" : cards.timeIn(report)(report.real.makespan);
  /** @param {string} label @param {string | number} subject */
  const choice = (label, subject) => h("a", { class: "button", href: `#history/${subject}` }, label);
  return [
    h(
      "nav",
      { "aria-label": "Shifts" },
      report.number > 1 && choice("Earlier", report.number - 1),
      report.over && choice("Later", report.number + 1),
      choice("The whole day", day ?? ""),
    ),
    h("h2", { class: "title" }, nameOf(report), began, !report.over && ", so far"),
    h(
      "div",
      { class: "figures", id: "outcome" },
      cards.made(report, left.join(", ")),
      figure("Last part done after", worked, ""),
      cards.onTime(report),
      figure("Scrapped", count(report.scrapped), ""),
    ),
    cards.losses(report, report.over && "As the shift closed. Reasons that were given later show under its day."),
    cards.details(report),
    changes(report, day),
  ];
}

/** @param {ShiftReport} report @param {string | undefined} day */
function changes({ changes }, day) {
  const latest = changes.slice(-MOST_CHANGES).reverse();
  const rows = latest.map(({ at, by, what }) => ({ cells: [moment(at, day), by, h("span", {}, plain(what, day))] }));
  const title = changes.length > MOST_CHANGES ? `The last ${MOST_CHANGES} of ${changes.length} changes` : "Changes";
  return card(title, table(["At", "By", ""], rows, "None."));
}
