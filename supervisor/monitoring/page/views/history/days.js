// Some days: what was made on each, the losses, and the stops.

import { ask, route } from "../../api.js";
import { card, figure, h } from "../../dom.js";
import { count, moment, percent, plural } from "../../words.js";
import * as cards from "./cards.js";
import { nameOf } from "./shift.js";
import { addressOf, dayInWords, lengthOf, shifted, spanOf } from "./span.js";
import * as stops from "./stops.js";

const MOST_DAYS = 31;

/** @param {string} subject @returns {Promise<Past>} */
export async function fetchedFor(subject) {
  const span = spanOf(subject);
  /** @type {[Summary, PastStop[]]} */
  const [summary, listed] = await Promise.all([ask("GET", `reports/summary?${query(span)}`), stops.fetchedFor(span)]);
  const last = summary.days.at(-1);
  const heads = last && (await ask("GET", route`reports?after=${last.first_shift - 1}&limit=${last.shifts}`));
  return { span, summary, stops: listed, shifts: heads?.reports ?? [] };
}

/** @param {Span} span */
const query = ({ from, to }) => route`from=${from}&to=${to}`;

/** @param {Past} past @param {Live} live */
export function drawn(past, live) {
  const { span, summary } = past;
  const days =
    span.from === span.to ? "" : `${dayInWords(span.from, span.from.slice(0, 4) !== span.to.slice(0, 4))} to `;
  const title = h("h2", { class: "title" }, days, dayInWords(span.to, true));
  if (!summary.shifts) return [title, h("p", { class: "card empty" }, "No shift began on these days.")];
  const time = cards.timeIn(summary);
  /** @param {string} label @param {string} path */
  const csv = (label, path) =>
    h("a", { class: "button", href: `api/v1/${path}?${query(span)}`, download: true }, label);
  // A new address starts at the top, so the stops that were asked for come first.
  return [
    title,
    span.unexplained && stops.drawn(past, live),
    h(
      "div",
      { class: "figures", id: "outcome" },
      cards.made(summary, past.shifts[0]?.shift ? plural(summary.shifts, "shift") : ""),
      figure("OEE", percent(summary.oee), `${time(summary.lost_time)} lost, on all machines`),
      cards.onTime(summary),
      figure("Scrapped", count(summary.scrapped), ""),
    ),
    h(
      "div",
      { class: "side-by-side" },
      h("div", { class: "view" }, byDay(span, summary), shifts(past)),
      cards.losses(summary),
    ),
    !span.unexplained && stops.drawn(past, live),
    cards.details(summary),
    card(
      "For a spreadsheet",
      h(
        "div",
        { class: "buttons actions" },
        csv("Figures CSV", "reports/summary.csv"),
        csv("Losses CSV", "reports/losses.csv"),
        csv("Stops CSV", "stops.csv"),
      ),
    ),
  ];
}

/** @param {string} day */
const mondayOf = (day) => shifted(day, -((new Date(day).getUTCDay() + 6) % 7));

/** Many days go by week. @param {Span} span @param {Summary} summary */
function byDay(span, { days }) {
  if (span.from === span.to) return null;
  const isByWeek = lengthOf(span) > MOST_DAYS;
  /** @type {Map<string, {pieces: number, busy: number, lost: number}>} */
  const sums = new Map();
  for (const { day, real, busy_time, lost_time } of days) {
    const from = isByWeek ? mondayOf(day) : day;
    const { pieces, busy, lost } = sums.get(from) ?? { pieces: 0, busy: 0, lost: 0 };
    sums.set(from, { pieces: pieces + real.pieces, busy: busy + busy_time, lost: lost + lost_time });
  }
  const most = Math.max(...[...sums.values()].map((sum) => sum.pieces));
  const rows = [...sums].map(([from, { pieces, busy, lost }]) => {
    const href = addressOf({ ...span, from, to: shifted(from, isByWeek ? 6 : 0) });
    const words = `${count(pieces)} made · OEE ${percent(busy ? 1 - lost / busy : null)}`;
    return cards.bar(h("a", { href }, dayInWords(from, isByWeek)), words, pieces / most, "production");
  });
  return card(isByWeek ? "By week" : "By day", h("ol", { id: "days", class: "bars" }, rows));
}

/** Those of the last day. @param {Past} past */
function shifts({ shifts, summary }) {
  const day = summary.days.at(-1)?.day ?? summary.to;
  const links = shifts.map((shift) =>
    h(
      "a",
      { class: "button", href: `#history/${shift.number}` },
      `${nameOf(shift)}, from ${moment(shift.time_zero, day)}: ${count(shift.real.pieces)} made`,
    ),
  );
  return card(`Reports of ${dayInWords(day)}`, h("div", { id: "shifts", class: "buttons actions" }, links));
}
