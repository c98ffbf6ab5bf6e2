// Adding, asking for, moving and removing a window, each with its cost shown first. The server reads the times.

import { ask, tried } from "../api.js";
import { choicesOf, filled, propose, reasonField } from "../dialogs.js";
import { h } from "../dom.js";
import { warn } from "../notices.js";
import { duration, moment, typedLength } from "../words.js";
import { delays, reading } from "./costs.js";

/** @param {string} stated */
export const machineWords = (stated) => (stated === "*" ? "every machine" : stated);

/** @param {Slot} slot */
export const slotWords = (slot) => `${slot.machine} from ${moment(slot.start_time)} to ${moment(slot.end_time)}`;

/** @param {Live} live @param {string} stated */
export const isAbsence = (live, stated) => live.resources.some(({ name }) => name === stated.split(", ")[0]);

/** @param {Live} live @param {Change} wanted @returns {Promise<Preview>} */
async function previewed(live, wanted) {
  const [cost, change] = await tried(wanted);
  const seconds = (cost.makespan - cost.makespan_before) * live.unit;
  // The line moves on between the two plans that are compared.
  // And a search may find a better plan, which is no merit of a new window.
  const isSame = (wanted.method === "POST" ? seconds : Math.abs(seconds)) < Math.min(1, live.unit / 10);
  const shift = isSame ? "no later" : `${duration(Math.abs(seconds))} ${seconds > 0 ? "later" : "sooner"}`;
  const verdict = h("strong", { class: !isSame && seconds > 0 ? "bad" : "good" }, shift);
  const leftOut = cost.message.match(/[\d,]+ parts stay out of the plan$/);
  const content = [
    reading(cost.read),
    /** @type {Slot[]} */ (cost.slots).map((slot) => h("p", {}, "The slot: ", h("strong", {}, slotWords(slot)), ".")),
    h("p", { class: "lead" }, `All work would be done by ${moment(cost.expected_finish)}: `, verdict, "."),
    leftOut && h("p", { class: "bad" }, `${leftOut[0]}.`),
    delays(live, cost.delayed),
  ];
  return { content, change };
}

/** @param {Live} live @param {Given} values @param {{slot: boolean, asksIfItRepeats: boolean}} form
 * @returns {(Field | false)[]} */
function fields(live, values, { slot, asksIfItRepeats }) {
  const resources = live.resources.map(({ name }) => name);
  const isAway = isAbsence(live, values.machine ?? "");
  const places = isAway
    ? resources
    : [...live.machines.flatMap(({ name, stage, kind }) => (kind === "store" ? [] : [stage, name])), "*"];
  /** @param {string} name @returns {[string, string]} */
  const choice = (name) => {
    const isStage = live.machines.some((machine) => machine.stage === name && machine.name !== name);
    return [name, isStage ? `${name} (all)` : machineWords(name)];
  };
  const choices = [...new Set([...places, values.machine])].filter(Boolean).map(choice);
  const crews = choicesOf([...new Set([...resources, values.needs])].filter(Boolean));
  const onlyWith = asksIfItRepeats ? "repeats" : undefined;
  const hasDays = asksIfItRepeats || "days" in values;
  /** @type {(Field | false)[]} */
  const all = [
    { name: "machine", label: isAway ? "Resource" : "Machine", required: true, choices },
    isAway && { name: "count", label: "How many", numeric: true, hint: "Empty is all" },
    slot && { name: "duration", label: "Duration", required: true, hint: "Such as 20min. The planner picks the time" },
    reasonField(live, values.reason),
    { name: "start", label: slot ? "Not before" : "Start", required: true, hint: "now, 14:30, or 2027-03-24 14:30" },
    { name: "end", label: slot ? "Over by" : "End", required: true, hint: "14:45, or +20min from now" },
    !isAway && crews.length > 0 && { name: "needs", label: "Needs", choices: [["", "nobody"], ...crews] },
    !slot && !isAway && { name: "pause", label: "A pause, which work may span", type: "checkbox" },
    asksIfItRepeats && { name: "repeats", label: "It repeats, at these times of day", type: "checkbox" },
    hasDays && { name: "days", label: "Days", hint: "mon-fri, or mon, thu. Empty is every day", onlyWith },
    hasDays && { name: "last_day", label: "Last day", type: "date", hint: "Empty is for good", onlyWith },
  ];
  return all.map((field) => field && { ...field, value: values[field.name] });
}

/** @param {Live} live @param {{slot?: boolean, machine?: string | null, title?: string}} options */
export function add(live, { slot = false, machine, title = slot ? "Ask for a slot" : "Add a window" } = {}) {
  propose({
    title,
    verb: "Confirm",
    fields: fields(live, { machine: machine ?? "", start: "now" }, { slot, asksIfItRepeats: true }),
    preview: ({ repeats, pause, days, last_day, ...given }) => {
      const stated = filled(repeats ? { ...given, days, last_day } : given);
      const body = { ...stated, repeats: Boolean(repeats), ...(pause && { pause: true }) };
      return previewed(live, { method: "POST", path: "maintenance", body });
    },
  });
}

/** @param {Live} live @param {string} name */
export const absence = (live, name) => add(live, { machine: name, title: "Enter an absence" });

/** @param {string} method @param {MaintenanceWindow} window @returns {Change} */
function asShown(method, { id, etag }) {
  const ifStale = "Someone has changed this window meanwhile, and nothing was done. Go back, and look at it again.";
  return { method, path: `maintenance/${id}`, headers: { "If-Match": etag }, ifStale };
}

/** @param {Live} live @param {MaintenanceWindow} window */
export function move(live, window) {
  /** @type {Given} */
  const values = {
    machine: window.machine,
    ...window.typed,
    ...(window.kind === "daily" && { days: window.days ?? "", last_day: window.last_day ?? "" }),
    pause: window.pause ? "yes" : "",
    count: String(window.count ?? ""),
    needs: window.needs.join(", "),
    reason: window.reason ?? "",
    duration: typedLength((window.duration ?? 0) * live.unit),
  };
  const slot = Boolean(window.duration);
  propose({
    title: `Move window ${window.id}`,
    verb: "Confirm",
    fields: fields(live, values, { slot, asksIfItRepeats: false }),
    // What is left out stays as it is, and null clears a field.
    preview: ({ pause = "", ...given }) => {
      const changed = Object.entries(given).filter(([name, value]) => value !== values[name]);
      const body = Object.fromEntries(changed.map(([name, value]) => [name, value || null]));
      const pauses = pause !== values.pause && !isAbsence(live, window.machine) && { pause: Boolean(pause) };
      return previewed(live, { ...asShown("PATCH", window), body: { ...body, ...pauses } });
    },
  });
}

/** @param {Live} live @param {number} id */
export const moveNumbered = (live, id) => ask("GET", `maintenance/${id}`).then((window) => move(live, window), warn);

/** @param {Live} live @param {MaintenanceWindow} window */
export function remove(live, window) {
  const title = `Remove window ${window.id} on ${machineWords(window.machine)}?`;
  propose({ title, verb: "Remove it", preview: () => previewed(live, asShown("DELETE", window)) });
}
