// The windows in force, and adding, asking for, moving and removing one, each with its cost shown first.

import { ask, change, everyPage } from "../api.js";
import { offer, propose, question } from "../dialogs.js";
import { button, element, errorText, h, render, table } from "../dom.js";
import { DAY_MS, duration, isDated, moment, plain, typed } from "../words.js";

export const RELOAD_MS = 5000;
const EVERY_DAY = "mon-sun";

let loaded = { windows: null };

export async function load() {
  const result = await everyPage("maintenance", "windows", "id").then(
    (windows) => ({ windows }),
    (error) => ({ ...loaded, error }),
  );
  return () => (loaded = result);
}

export function show(live) {
  const rows = (loaded.windows ?? []).map((window) => row(window, live));
  const ifEmpty = loaded.windows === null ? "Loading…" : "No maintenance is planned.";
  render(
    element("windows"),
    table(["#Id", "Machine", "When", "Repeats", "Kind", ""], rows, ifEmpty),
    loaded.error && errorText(loaded.error),
  );
}

const machineWords = (stated) => (stated === "*" ? "every machine" : stated);

function slotWords(slot, live) {
  return `${slot.machine} from ${moment(slot.start_time, live.today)} to ${moment(slot.end_time, live.today)}`;
}

function row(window, live) {
  const edge = (text) => {
    if (window.kind === "zero") return duration(Number(text) * live.unit);
    return isDated(text) ? moment(text, live.today) : text;
  };
  const season = [window.first_day && `from ${window.first_day}`, window.last_day && `until ${window.last_day}`];
  const repeats = { zero: ["each shift or batch"], daily: [window.days ?? "each day", ...season] }[window.kind];
  const slot = window.duration && [
    `slot of ${duration(window.duration * live.unit)}`,
    window.slots.map((one) => h("small", {}, slotWords(one, live))),
  ];
  const away = window.machines.length === 0 && live.resources.length > 0 && `absence of ${window.count ?? "all"}`;
  const kind = slot || away || (window.pause ? "pause" : "window");
  const buttons = [button("Move", () => edit(live, window), "operator"), button("Remove", () => remove(live, window), "operator")];
  return {
    key: window.id,
    cells: [
      window.id,
      h("strong", {}, machineWords(window.machine)),
      `${edge(window.start)} – ${edge(window.end)}${window.kind === "zero" ? " after the start" : ""}`,
      (repeats ?? ["once"]).filter(Boolean).join(" "),
      [kind, window.needs.length > 0 && h("small", {}, `needs ${window.needs.join(", ")}`)],
      h("div", { class: "buttons" }, buttons),
    ],
  };
}

function cost(answer, live) {
  const shift = (name, [more, less]) => {
    const seconds = (answer[name] - answer[`${name}_before`]) * live.unit;
    // The line moves on between the two plans that are compared.
    if (Math.abs(seconds) < Math.min(1, live.unit / 10)) return null;
    return h("strong", { class: seconds > 0 ? "bad" : "good" }, `${duration(Math.abs(seconds))} ${seconds > 0 ? more : less}`);
  };
  const [finish, lateness] = [shift("makespan", ["later", "sooner"]), shift("tardiness", ["more", "less"])];
  const end = moment(answer.expected_finish, live.today);
  return [
    h("p", { class: "lead" }, `The work would finish at ${end}: `, finish ?? h("strong", { class: "good" }, "no later"), "."),
    lateness && h("p", {}, "Lateness of orders, times their weights: ", lateness, "."),
    !lateness && live.dated > 0 && h("p", {}, "It makes no order late, or later."),
    answer.slots.map((slot) => h("p", {}, "The slot: ", h("strong", {}, slotWords(slot, live)), ".")),
    h("small", {}, plain(answer.message, live.today)),
  ];
}

function open(live, { title, slot, values, method, path, body }) {
  const dialog = element("window-dialog");
  const inputs = dialog.querySelector("fieldset").elements;
  const names = new Set([...live.machines.flatMap(({ name, stage }) => [stage, name]), "*", values.machine]);
  const isStage = (name) => live.machines.some((machine) => machine.stage === name && machine.name !== name);
  const resources = live.resources.map(({ name }) => name);
  const isAbsence = resources.includes(values.machine?.split(", ")[0]);
  const label = (name) => (isStage(name) ? `${name} (the whole stage)` : machineWords(name));
  offer(inputs.machine, [...(isAbsence ? new Set([...resources, values.machine]) : names)].filter(Boolean).map((name) => [name, label(name)]));
  offer(inputs.needs, [...new Set(["", ...resources, values.needs ?? ""])].map((name) => [name, name || "nobody"]));
  render(element("window-subject"), isAbsence ? "Resource" : "Machine");
  inputs.count.closest("label").hidden = !isAbsence;
  inputs.needs.closest("label").hidden = isAbsence || !resources.length;
  inputs.pause.closest("label").hidden = isAbsence;
  dialog.dataset.kind = slot ? "slot" : "window";
  inputs.duration.disabled = !slot;
  inputs.repeats.disabled = method === "PATCH";
  propose("window-dialog", {
    title,
    verb: "Confirm",
    values,
    preview: async (given) => cost(await ask(method, path, { ...body(given), dry_run: true }), live),
    commit: (given) => change(method, path, body(given)),
  });
}

// To the supervisor a time of day means every day, so a window that comes once needs its dates.
export function dated({ start, end }, live) {
  const clock = (text) => /^\d?\d:\d\d(:\d\d)?$/.test(text) && text.replace(/^\d:/, "0$&");
  const dateIn = (text) => text.match(/^\d{4}-\d\d-\d\d/)?.[0];
  const after = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);
  const [from, to, { today, time }] = [clock(start), clock(end), live];
  // It is the first such span that is not over.
  const lastDay = to ? after(today, to <= time) : dateIn(end) ?? today;
  if (from) start = `${after(lastDay, to && to <= from ? -1 : 0)} ${from}`;
  if (to && !from && dateIn(start)) return { start, end: `${after(dateIn(start), to <= start.slice(11))} ${to}` };
  return { start, end: to ? `${lastDay} ${to}` : end };
}

export const absence = (live, name) => add(live, { machine: name, title: "Enter an absence" });

export function add(live, { slot = false, machine, title = slot ? "Ask for a slot" : "Add a window" } = {}) {
  function body({ repeats, days, last_day, ...given }) {
    const window = { ...given, ...(repeats ? { days: days || EVERY_DAY, last_day } : dated(given, live)) };
    return Object.fromEntries(Object.entries(window).filter(([, value]) => value));
  }

  open(live, { title, slot, values: { machine, start: "now" }, method: "POST", path: "maintenance", body });
}

function edit(live, window) {
  const values = {
    machine: window.machine,
    start: typed(window.start),
    end: typed(window.end),
    days: window.days ?? "",
    last_day: window.last_day ?? "",
    pause: window.pause,
    count: String(window.count ?? ""),
    needs: window.needs.join(", "),
    repeats: window.kind === "daily",
    duration: window.duration ? `${window.duration * live.unit}s` : "",
  };

  // What is left out stays as it is.
  function body(given) {
    const stated = window.kind === "dated" ? { ...given, ...dated(given, live) } : given;
    const changes = Object.fromEntries(Object.entries(stated).filter(([name, value]) => value !== values[name]));
    for (const name of ["days", "last_day", "count", "needs"]) if (changes[name] === "") changes[name] = null;
    return changes;
  }

  const [title, path] = [`Move window ${window.id}`, `maintenance/${window.id}`];
  open(live, { title, slot: Boolean(window.duration), values, method: "PATCH", path, body });
}

function remove(live, { id, machine }) {
  const preview = async () => cost(await ask("DELETE", `maintenance/${id}?dry_run=true`), live);
  const title = `Remove window ${id} on ${machineWords(machine)}?`;
  question(title, "Remove it", preview, () => change("DELETE", `maintenance/${id}`));
}
