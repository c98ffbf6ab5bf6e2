// Which days the History shows, and the controls that choose others.

import { h } from "../../dom.js";
import { calendar, DAY_MS } from "../../words.js";

const PRESETS = { Today: 1, "7 days": 7, "4 weeks": 28, Year: 364 };
const UNEXPLAINED = "/unexplained";

/** @param {string} day @param {number} by */
export const shifted = (day, by) => new Date(Date.parse(day) + by * DAY_MS).toISOString().slice(0, 10);

/** @param {Span} span */
export const lengthOf = ({ from, to }) => 1 + (Date.parse(to) - Date.parse(from)) / DAY_MS;

/** As "Mon 3 May". @param {string} day */
export function dayInWords(day, withYear = false) {
  const [weekday, date, month, year] = new Date(day).toUTCString().split(/,? /);
  return `${weekday} ${Number(date)} ${month}${withYear ? ` ${year}` : ""}`;
}

/** Without days that can be read, the last seven. @param {string} subject @returns {Span} */
export function spanOf(subject) {
  const unexplained = subject.endsWith(UNEXPLAINED);
  const [, from, to = from] = subject.match(/^(\d{4}-\d\d-\d\d)(?:\.\.(\d{4}-\d\d-\d\d))?/) ?? [];
  if (from && Date.parse(from) <= Date.parse(to)) return { from, to, unexplained };
  return { from: shifted(calendar.today, -6), to: calendar.today, unexplained };
}

/** @param {Span} span */
export function addressOf({ from, to, unexplained }) {
  return `#history/${from === to ? from : `${from}..${to}`}${unexplained ? UNEXPLAINED : ""}`;
}

/** @param {Span} span */
export function navigation(span) {
  const length = lengthOf(span);
  /** @param {string} label @param {string} from @param {string} to */
  const choice = (label, from, to) => {
    const isHere = from === span.from && to === span.to;
    return h("a", { class: "button", href: addressOf({ ...span, from, to }), "aria-current": isHere && "page" }, label);
  };
  /** @param {string} label @param {number} by */
  const step = (label, by) => choice(label, shifted(span.from, by), shifted(span.to, by));
  return h(
    "nav",
    { "aria-label": "Days" },
    step("Earlier", -length),
    step("Later", length),
    Object.entries(PRESETS).map(([label, days]) => choice(label, shifted(calendar.today, 1 - days), calendar.today)),
    picker(span),
  );
}

/** Its key keeps an update from undoing what is being typed. @param {Span} span */
function picker(span) {
  /** @param {SubmitEvent} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const given = new FormData(/** @type {HTMLFormElement} */ (event.target));
    const [from, to] = [...given.values()].map(String).sort();
    location.hash = addressOf({ ...span, from, to });
  };
  /** @param {string} name @param {string} label @param {string} value */
  const day = (name, label, value) => h("input", { name, value, type: "date", required: true, "aria-label": label });
  return h(
    "form",
    { onsubmit, "data-key": addressOf(span) },
    day("from", "First day", span.from),
    day("to", "Last day", span.to),
    h("button", {}, "Show"),
  );
}
