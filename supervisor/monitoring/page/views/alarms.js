// Each alarm, with its remedy and the buttons for it.

import { button, element, h, render } from "../dom.js";
import { logIn } from "../login.js";
import { drain, hold, settle, settleByCount } from "../steering.js";
import { plain, plural } from "../words.js";
import { add } from "./maintenance.js";
import { amend } from "./orders.js";
import { address } from "./station.js";

const AT_FIRST = 3;

let unfolded = false;

const go = (hash) => () => (location.hash = hash);
const ruling = (label, what) => (alarm, live) => [label, () => settle(live, what, alarm)];

// Each gives a label and what a press does, or nothing if that is done already.
const ACTIONS = {
  done: ruling("It is done", "done"),
  repeat: ruling("Make it again", "repeat"),
  count: (alarm, live) => ["Count the pieces", () => settleByCount(live, alarm)],
  scrap: ruling("Scrap it", "scrap"),
  hold: (_, live) => !live.held && ["Hold the line", hold],
  drain: (_, live) => !live.draining && ["Drain the line", drain],
  window: ({ machine }, live) => ["Add a window", () => add(live, { machine })],
  maintenance: () => ["Move the window", go("#maintenance")],
  order: ({ order }, live) => (order ? ["Change the order", () => amend(live, order)] : ["See the orders", go("#orders")]),
  setups: () => ["See the set-ups", go("#setups")],
  station: ({ machine }) => ["Go to the station", go(address(machine))],
};

// A station's screen has only its own alarms, and those that stop the whole line.
export function show(live, station) {
  const concerns = (alarm) => (alarm.machine ? alarm.machine === station : alarm.stops_work);
  const alarms = live.alarms.filter((alarm) => station === null || concerns(alarm));
  // Warnings can be many, and must not push the line off a wall screen.
  const first = alarms.filter((alarm, position) => alarm.stops_work || position < AT_FIRST);
  const more = alarms.length - first.length;
  const fold = () => {
    unfolded = !unfolded;
    show(live, station);
  };
  render(
    element("alarms"),
    (unfolded ? alarms : first).map((alarm) => item(alarm, live, station)),
    more > 0 && h("li", { class: "fold" }, button(unfolded ? "Show fewer" : `Show ${plural(more, "more warning")}`, fold)),
  );
}

function item(alarm, live, station) {
  const names = alarm.actions.filter((name) => name !== "station" || station === null);
  const actions = names.map((name) => ACTIONS[name](alarm, live)).filter(Boolean);
  return h(
    "li",
    {
      class: alarm.stops_work ? "alarm" : "alarm warning",
      "data-key": JSON.stringify([alarm.title, alarm.machine, alarm.job, alarm.order]),
    },
    h("strong", {}, alarm.title),
    h("p", {}, h("span", { class: "cause" }, plain(alarm.cause)), h("span", { class: "remedy" }, alarm.remedy)),
    h(
      "div",
      { class: "buttons" },
      actions.map(([label, press]) => button(label, press, "operator")),
      actions.length > 0 && button("Log in to act", logIn, "visitor"),
    ),
  );
}
