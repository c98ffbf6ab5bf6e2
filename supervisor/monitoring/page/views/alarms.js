// The alarms by kind: a strip of bounded height above every view, and a view with all of them.

import { address, button, element, h, render } from "../dom.js";
import { logIn } from "../login.js";
import { drain, hold, settle, settleByCount } from "../steering.js";
import { plain } from "../words.js";
import { moveByHand } from "./by-hand.js";
import { amend, steerNamed } from "./order-forms.js";
import { add, moveNumbered } from "./window-forms.js";

// How much of the screen's height, in rem, earns the strip one more row.
const HEIGHT_A_ROW = 18;

/** @param {string} hash */
const go = (hash) => location.assign(hash);

/** Each has a label, the right that it needs, and what a press does.
 * @type {Record<string, [string, Right | null, (live: Live, alarm: Alarm) => unknown]>} */
const ACTIONS = {
  done: ["It is done", "line", (live, alarm) => settle(live, "done", alarm)],
  repeat: ["Make it again", "line", (live, alarm) => settle(live, "repeat", alarm)],
  count: ["Count the pieces", "line", settleByCount],
  scrap: ["Scrap it", "line", (live, alarm) => settle(live, "scrap", alarm)],
  hold: ["Hold the line", "line", hold],
  drain: ["Drain the line", "line", drain],
  window: ["Add a window", "maintenance", (live, { machine }) => add(live, { machine })],
  maintenance: ["Move the window", "maintenance", (live, { window }) => moveNumbered(live, window ?? 0)],
  order: ["Change the order", "orders", (live, { order }) => amend(live, order ?? "")],
  first: ["Put it first", "orders", (live, { order }) => steerNamed(live, order ?? "", "first")],
  why: ["See why", null, (_, { order }) => go(address("order", order ?? ""))],
  arrived: ["It has arrived", "line", (live, alarm) => settle(live, "done", alarm)],
  stayed: ["It has not left", "line", (live, alarm) => settle(live, "repeat", alarm)],
  moved: ["It is back", "line", (live, { job }) => moveByHand(live, job ?? "")],
  setups: ["See the set-ups", null, () => go("#setups")],
  station: ["Go to the station", null, (_, { machine }) => go(address("station", machine ?? ""))],
};

/** They come with those that stop work first. @param {Alarm[]} alarms */
function byKind(alarms) {
  const titles = [...new Set(alarms.map((alarm) => alarm.title))];
  return titles.map((title) => alarms.filter((alarm) => alarm.title === title));
}

/** @param {Alarm[]} group */
const titleOf = (group) => (group.length > 1 ? `${group[0].title} × ${group.length}` : group[0].title);

/** @param {Alarm} alarm */
const styleOf = (alarm) => (alarm.stops_work ? "alarm" : "alarm warning");

/**
 * The first kinds have a row each, and every other kind is named below them.
 * A station's screen has only its own alarms, and those that stop the whole line.
 * @param {Live} live @param {string | null} station
 */
export function showStrip(live, station) {
  /** @param {Alarm} alarm */
  const concerns = (alarm) => station === null || (alarm.machine ? alarm.machine === station : alarm.stops_work);
  const groups = byKind(live.alarms.filter(concerns));
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const fit = Math.floor(innerHeight / rem / HEIGHT_A_ROW);
  const rows = station !== null || innerWidth < 1100 ? 1 : Math.max(1, fit);
  const chips = groups
    .slice(rows)
    .map((group) => h("a", { class: styleOf(group[0]), href: "#alarms" }, titleOf(group)));
  render(
    element("alarms"),
    groups.slice(0, rows).map((group) => row(live, group[0], titleOf(group), station)),
    chips.length > 0 && h("div", { class: "chips" }, chips),
  );
}

/** @param {Live} live */
export function show(live) {
  const groups = byKind(live.alarms).map((group) =>
    h(
      "section",
      { "data-key": group[0].title },
      h("h2", {}, titleOf(group)),
      group.map((alarm) => row(live, alarm, "", null)),
    ),
  );
  render(element("view-alarms"), groups.length ? groups : h("p", { class: "card empty" }, "No alarm stands."));
}

/** @param {Live} live @param {Alarm} alarm @param {string} title @param {string | null} station */
function row(live, alarm, title, station) {
  const names = alarm.actions.filter((name) => name in ACTIONS && (name !== "station" || station === null));
  const actions = names.map((name) => ACTIONS[name]);
  const words = [
    title && h("strong", {}, title),
    h("span", { class: "cause" }, plain(alarm.cause)),
    h("span", { class: "remedy" }, plain(alarm.remedy)),
  ];
  return h(
    "div",
    { class: styleOf(alarm), "data-key": JSON.stringify([alarm.title, alarm.machine, alarm.job, alarm.order]) },
    title ? h("a", { class: "words", href: "#alarms" }, words) : h("p", { class: "words" }, words),
    h(
      "div",
      { class: "buttons" },
      actions.map(([label, right, press]) => button(label, () => press(live, alarm), right ? `for-${right}` : "")),
      actions.some(([, right]) => right) && button("Log in to act", logIn, "visitor"),
    ),
  );
}
