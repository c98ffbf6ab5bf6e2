// The windows in force, and adding, asking for, moving and removing one, each with its cost shown first.

import { ask, change, everyPage } from "../api.js";
import { offer, propose, question } from "../dialogs.js";
import { button, element, errorText, h, render, table } from "../dom.js";
import { duration, isDated, moment, sentence, typed } from "../words.js";

export const RELOAD_MS = 5000;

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
  const buttons = [button("Move", () => edit(live, window), "operator"), button("Remove", () => remove(live, window), "operator")];
  return {
    key: window.id,
    cells: [
      window.id,
      h("strong", {}, machineWords(window.machine)),
      `${edge(window.start)} – ${edge(window.end)}${window.kind === "zero" ? " after the start" : ""}`,
      (repeats ?? ["once"]).filter(Boolean).join(" "),
      slot || (window.pause ? "pause" : "window"),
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
    lateness ? h("p", {}, "Orders would be ", lateness, " late in all, by weight.") : h("p", {}, "Orders would be no later."),
    answer.slots.map((slot) => h("p", {}, "The slot: ", h("strong", {}, slotWords(slot, live)), ".")),
    h("small", {}, `${sentence(answer.message.replace(/\d{4}-\d\d-\d\dT[\d:+-]+/g, (iso) => moment(iso, live.today)))}.`),
  ];
}

function open(live, { title, slot, values, method, path, body }) {
  const dialog = element("window-dialog");
  const inputs = dialog.querySelector("fieldset").elements;
  const names = new Set([...live.machines.flatMap(({ name, stage }) => [stage, name]), "*", values.machine]);
  const isStage = (name) => live.machines.some((machine) => machine.stage === name && machine.name !== name);
  const label = (name) => (isStage(name) ? `${name} (the whole stage)` : machineWords(name));
  offer(inputs.machine, [...names].filter(Boolean).map((name) => [name, label(name)]));
  dialog.dataset.kind = slot ? "slot" : "window";
  inputs.duration.disabled = !slot;
  propose("window-dialog", {
    title,
    verb: "Confirm",
    values,
    preview: async (given) => cost(await ask(method, path, { ...body(given), dry_run: true }), live),
    commit: (given) => change(method, path, body(given)),
  });
}

export function add(live, { slot = false, machine } = {}) {
  const body = (given) => Object.fromEntries(Object.entries(given).filter(([, value]) => value));
  const title = slot ? "Ask for a slot" : "Add a window";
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
    duration: window.duration ? `${window.duration * live.unit}s` : "",
  };

  // What is left out stays as it is.
  function body(given) {
    const changes = Object.fromEntries(Object.entries(given).filter(([name, value]) => value !== values[name]));
    if (changes.last_day === "") throw new Error("A last day cannot be taken away; give a later one.");
    return changes.days === "" ? { ...changes, days: "mon-sun" } : changes;
  }

  const [title, path] = [`Move window ${window.id}`, `maintenance/${window.id}`];
  open(live, { title, slot: Boolean(window.duration), values, method: "PATCH", path, body });
}

function remove(live, { id, machine }) {
  const preview = async () => cost(await ask("DELETE", `maintenance/${id}?dry_run=true`), live);
  const title = `Remove window ${id} on ${machineWords(machine)}?`;
  question(title, "Remove it", preview, () => change("DELETE", `maintenance/${id}`));
}
