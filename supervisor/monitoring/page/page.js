// Keeps the page live, and shows the view that the address names.

import { news } from "./api.js";
import { withdrawOutdatedQuestion } from "./dialogs.js";
import { address, element, h, render } from "./dom.js";
import { who } from "./login.js";
import { dismiss, withdrawOutdatedNotice } from "./notices.js";
import { drain, explain, hold, resume } from "./steering.js";
import * as alarms from "./views/alarms.js";
import * as cell from "./views/cell.js";
import * as chart from "./views/chart.js";
import * as history from "./views/history.js";
import * as line from "./views/line.js";
import * as maintenance from "./views/maintenance.js";
import * as order from "./views/order.js";
import * as orders from "./views/orders.js";
import * as part from "./views/part.js";
import * as setups from "./views/setups.js";
import * as station from "./views/station.js";
import { calendar, duration } from "./words.js";

const POLL_MS = 500;
const SILENCE_MS = 4000;
/** @type {Record<string, View>} */
const VIEWS = { line, orders, order, part, cell, maintenance, setups, history, station, alarms };

/** It stays the same object, because an open question watches it. @type {Live | null} */
let live = null;
let heardAt = performance.now();
let timer = 0;
let polling = { isOn: false, isWanted: false };
let loading = { after: 0 };

// What follows the first slash is the view's subject, as in #station/NAME.
function place() {
  const [name, ...rest] = location.hash.slice(1).split("/");
  if (!Object.hasOwn(VIEWS, name)) return { name: "line", subject: "" };
  try {
    return { name, subject: decodeURIComponent(rest.join("/")) };
  } catch {
    return { name, subject: rest.join("/") };
  }
}

function show() {
  const { name, subject } = place();
  for (const other of Object.keys(VIEWS)) element(`view-${other}`).hidden = other !== name;
  document.body.dataset.view = name;
  if (!live) return;
  showHeader(live);
  showTabs(live, name, subject);
  alarms.showStrip(live, name === "station" ? subject : null);
  VIEWS[name].show(live, subject);
}

/** @param {Live} live */
function showHeader(live) {
  for (const id of /** @type {const} */ (["line", "notes", "date", "clock"])) render(element(id), live[id]);
  render(element("state"), live.state);
  element("state").dataset.state = live.state;
  // Whoever reaches into a machine holds the line in their own name, even if it is held already.
  const isOurs = live.held && live.held_by.includes(who.operator ?? "");
  element("hold").toggleAttribute("disabled", isOurs);
  element("hold").hidden = isOurs && live.reasons.length > 0;
  element("explain").hidden = !element("hold").hidden;
  element("drain").toggleAttribute("disabled", live.draining);
  element("resume").toggleAttribute("disabled", !live.held && !live.draining);
}

/** @param {Live} live @param {string} name @param {string} subject */
function showTabs(live, name, subject) {
  const here = name === "order" || name === "part" ? "orders" : name;
  /** @param {string} view @param {string} label */
  const tab = (view, label) => h("a", { href: `#${view}`, "aria-current": view === here && "page" }, label);
  const stations = live.machines.flatMap((machine) => {
    const isHere = name === "station" && subject === machine.name;
    const attributes = { href: address("station", machine.name), class: "station", "aria-current": isHere && "page" };
    return machine.manual || isHere ? h("a", attributes, machine.name) : [];
  });
  render(
    element("tabs"),
    tab("line", "Line"),
    tab("orders", "Orders"),
    live.machines.some(({ served }) => served) && tab("cell", "Cell"),
    tab("maintenance", "Maintenance"),
    live.resources.length > 0 && tab("setups", "People"),
    tab("history", "History"),
    stations,
  );
}

// Only the view in sight is loaded.
async function load() {
  const { name, subject } = place();
  const view = VIEWS[name];
  if (!view.load || document.hidden || performance.now() < loading.after) return;
  const mine = { after: Infinity };
  loading = mine;
  const take = await view.load(subject);
  if (loading !== mine) return;
  take();
  mine.after = performance.now() + (view.RELOAD_MS ?? Infinity);
  show();
}

// Runs on its own timer, so that a request that hangs cannot keep the page looking live.
function tick() {
  withdrawOutdatedNotice();
  if (!live) return;
  const silence = performance.now() - heardAt;
  const age = live.age + silence / 1000;
  const stale = live.stale || silence > SILENCE_MS;
  document.body.classList.toggle("stale", stale);
  const title = stale ? "NOT LIVE" : `${live.alarms.length ? "▲ " : ""}${live.state}`;
  render(element("title"), `${title} · ${live.line}`);
  if (stale) {
    const cause = silence > SILENCE_MS ? "No answer from the supervisor." : "The supervisor has stopped reporting.";
    render(element("stale-cause"), `${cause} This picture is ${duration(Math.round(age))} old.`);
  }
  chart.moveNow(live.now === null ? null : live.now + (live.stale ? 0 : Math.min(age, 1.5) * live.speed));
  if (place().name === "station") station.show(live, place().subject);
}

// One request at a time, so that a drag over the chart cannot flood the server, or starve itself.
async function poll() {
  polling.isWanted = true;
  if (polling.isOn) return;
  polling = { isOn: true, isWanted: false };
  clearTimeout(timer);
  const { name, subject } = place();
  const query = new URLSearchParams(name === "line" ? chart.query(subject) : { chart: "no" });
  // Silence is what tick() reports.
  const answer = await fetch(`page/live?${query}`, { signal: AbortSignal.timeout(2 * SILENCE_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  polling.isOn = false;
  timer = setTimeout(poll, polling.isWanted ? 0 : POLL_MS);
  if (answer) take(answer);
}

/** @param {Live} answer */
function take(answer) {
  // Nobody is there to reload a wall screen after an upgrade.
  if (live && answer.edition !== live.edition) {
    if (!document.querySelector("dialog[open]")) location.reload();
    return;
  }
  live = Object.assign(live ?? answer, answer);
  heardAt = performance.now();
  calendar.today = live.today;
  if (live.chart) chart.take(live.chart);
  withdrawOutdatedQuestion();
  show();
  tick();
  load();
}

function refresh() {
  loading = { after: 0 };
  show();
  poll();
}

for (const [id, press] of Object.entries({ hold, explain, drain, resume }))
  element(id).onclick = () => live && press(live);
element("notice").onclick = dismiss;
chart.onMove(poll);
news.addEventListener("changed", refresh);
window.addEventListener("hashchange", () => {
  element("views").scrollTo(0, 0);
  refresh();
});
window.addEventListener("resize", refresh);
document.addEventListener("visibilitychange", refresh);
setInterval(tick, 200);
refresh();
