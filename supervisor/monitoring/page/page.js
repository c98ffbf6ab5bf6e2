// Keeps the page live, and shows the view that the address names.

import { news } from "./api.js";
import { withdrawOutdated } from "./dialogs.js";
import { element, h, render } from "./dom.js";
import "./login.js";
import { drain, hold, resume } from "./steering.js";
import * as alarms from "./views/alarms.js";
import * as chart from "./views/chart.js";
import * as history from "./views/history.js";
import * as line from "./views/line.js";
import * as maintenance from "./views/maintenance.js";
import * as orders from "./views/orders.js";
import * as setups from "./views/setups.js";
import * as station from "./views/station.js";
import { duration } from "./words.js";

const POLL_MS = 500;
const SILENCE_MS = 4000;
const VIEWS = { line, orders, maintenance, setups, history, station };
const TABS = { line: "Line", orders: "Orders", maintenance: "Maintenance", history: "History" };

let live = null;
let heardAt = performance.now();
let timer = null;
let request = null;
let loading = { after: 0 };

// #station/NAME, #setups/RESOURCE and #history/NUMBER have a subject.
function place() {
  const [name, ...rest] = location.hash.slice(1).split("/");
  if (!Object.hasOwn(VIEWS, name)) return { name: "line" };
  try {
    return { name, subject: decodeURIComponent(rest.join("/")) };
  } catch {
    return { name, subject: rest.join("/") };
  }
}

function show() {
  const { name, subject } = place();
  for (const other of Object.keys(VIEWS)) element(`view-${other}`).hidden = other !== name;
  if (!live) return;
  for (const id of ["line", "state", "notes", "clock"]) render(element(id), live[id]);
  element("state").dataset.state = live.state;
  element("hold").disabled = live.held;
  element("drain").disabled = live.draining;
  element("resume").disabled = !live.held && !live.draining;
  const tab = (href, label, isHere) => h("a", { href, "aria-current": isHere && "page" }, label);
  render(
    element("tabs"),
    Object.entries(TABS).map(([view, label]) => tab(`#${view}`, label, view === name)),
    live.resources.length > 0 && tab("#setups", "People and tools", name === "setups"),
    live.machines
      .filter((machine) => machine.manual || (name === "station" && subject === machine.name))
      .map((machine) => tab(station.address(machine.name), machine.name, name === "station" && subject === machine.name)),
  );
  alarms.show(live, name === "station" ? subject : null);
  VIEWS[name].show(live, subject);
}

// A view with lists of its own has `load` and `RELOAD_MS`. Only the one in sight is loaded.
async function load() {
  const { name, subject } = place();
  if (!VIEWS[name].load || document.hidden || performance.now() < loading.after) return;
  const mine = (loading = { after: Infinity });
  const take = await VIEWS[name].load(subject);
  if (loading !== mine) return;
  take();
  mine.after = performance.now() + VIEWS[name].RELOAD_MS;
  show();
}

// Runs on its own timer, so that a request that hangs cannot keep the page looking live.
function tick() {
  if (!live) return;
  const silence = performance.now() - heardAt;
  const age = live.age + silence / 1000;
  const stale = live.stale || silence > SILENCE_MS;
  document.body.classList.toggle("stale", stale);
  const title = stale ? "NOT LIVE" : `${live.alarms.length ? "▲ " : ""}${live.state}`;
  render(document.querySelector("title"), `${title} · ${live.line}`);
  if (stale) {
    const cause = silence > SILENCE_MS ? "No answer from the supervisor." : "The supervisor has stopped reporting.";
    render(element("stale-cause"), `${cause} This picture is ${duration(Math.round(age))} old.`);
  }
  chart.moveNow(live.now === null ? null : live.now + (live.stale ? 0 : Math.min(age, 1.5) * live.speed));
  if (place().name === "station") station.show(live, place().subject);
}

async function poll() {
  clearTimeout(timer);
  request?.abort();
  const mine = (request = new AbortController());
  const deadline = setTimeout(() => mine.abort(), 2 * SILENCE_MS);
  const query = new URLSearchParams(place().name === "line" ? chart.query() : { chart: "no" });
  // Silence is what tick() reports.
  const answer = await fetch(`page/live?${query}`, { signal: mine.signal })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  clearTimeout(deadline);
  if (request !== mine) return;
  timer = setTimeout(poll, POLL_MS);
  if (!answer) return;
  // Nobody is there to reload a wall screen after an upgrade.
  if (live && answer.edition !== live.edition) {
    if (!document.querySelector("dialog[open]")) location.reload();
    return;
  }
  // It stays the same object, because an open form reads the time from it.
  [live, heardAt] = [Object.assign(live ?? {}, answer), performance.now()];
  if (live.chart) chart.take(live.chart);
  withdrawOutdated();
  show();
  tick();
  load();
}

function refresh() {
  loading = { after: 0 };
  show();
  poll();
}

element("hold").onclick = hold;
element("drain").onclick = drain;
element("resume").onclick = () => resume(live);
element("order-filter").oninput = show;
element("new-order").onclick = () => orders.place(live);
element("new-window").onclick = () => maintenance.add(live);
element("new-slot").onclick = () => maintenance.add(live, { slot: true });
chart.onMove(poll);
news.addEventListener("changed", refresh);
window.addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);
setInterval(tick, 100);
refresh();
