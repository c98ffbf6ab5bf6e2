// @ts-nocheck
// Each shift: plan against reality, orders on time, each machine's OEE, and where its time went.

import { ask, everyPage } from "../api.js";
import { element, errorText, h, render, table } from "../dom.js";
import { count, duration, moment, percent, plain } from "../words.js";

export const RELOAD_MS = 30000;
const MOST_CHANGES = 50;
const FORMULAS =
  "Availability: the share of production in the time with work to do, less maintenance and pauses. " +
  "Performance: the plant file's times over the real ones. Quality: the share of good pieces. OEE is their product.";
const SHORTAGE =
  "Present and busy are summed: two setters are present for two hours in one. " +
  "One more may pay where machines waited long, and none was free for long.";

// Each bar of the time chart, with the report's uses that it sums.
const USES = {
  production: ["production", "production"],
  changeover: ["changeover", "changeover"],
  starved: ["waiting for a part or the plan", "part", "plan"],
  blocked: ["blocked", "buffer"],
  lacking: ["waiting for people, tools or pallets", "resource"],
  held: ["held", "hold"],
  down: ["fault, not ready or no link", "fault", "not_ready", "link", "journal"],
  doubt: ["in doubt", "doubt"],
  maintenance: ["maintenance", "maintenance"],
  pause: ["pause", "pause"],
  idle: ["no work", "no_work"],
  unrecorded: ["not recorded", "unrecorded"],
};

let loaded = { shifts: [] };

async function fetchedFor(number) {
  const over = loaded.shifts.filter((shift) => shift.over).reverse();
  const shifts = (await everyPage("reports", "reports", "number", over)).reverse();
  const latest = shifts.find((shift) => shift.planned.parts !== null) ?? shifts[0];
  const wanted = number || latest?.number;
  return { shifts, report: wanted && (await ask("GET", `reports/${encodeURIComponent(wanted)}`)), isLoaded: true };
}

export async function load(number) {
  const result = await fetchedFor(number).catch((error) => ({ shifts: loaded.shifts, error }));
  return () => (loaded = result);
}

let rendered = null;

export function show(live) {
  if (rendered === loaded) return;
  rendered = loaded;
  const { shifts, report, error, isLoaded } = loaded;
  const ifNone = error
    ? errorText(error)
    : h("p", { class: "card empty" }, isLoaded ? "No shift has begun yet." : "Loading…");
  render(
    element("view-history"),
    h(
      "nav",
      { "aria-label": "Shifts" },
      shifts.map((shift) => link(shift, shift.number === report?.number, live)),
    ),
    h("div", { class: "view" }, report ? details(report, live) : ifNone),
  );
}

const nameOf = (shift) => (shift.shift ? `Shift ${shift.shift}` : `Batch ${shift.number}`);
const judged = (shift) => shift.orders_on_time + shift.orders_late;
const card = (title, ...content) => h("section", { class: "card" }, h("h2", {}, title), content);

function link(shift, isHere, live) {
  return h(
    "a",
    { class: "card", href: `#history/${shift.number}`, "aria-current": isHere && "page", "data-key": shift.number },
    h("strong", {}, nameOf(shift)),
    h("small", {}, `from ${moment(shift.time_zero, live.today)}`),
    h("small", {}, `${shift.real.parts} made, ${shift.planned.parts ?? 0} planned`),
    shift.orders_late > 0 && h("small", { class: "bad" }, `${shift.orders_late} late`),
  );
}

function details(report, live) {
  const time = (units) => (units === null ? "–" : duration(units * report.time_unit_seconds));
  const day = report.time_zero?.slice(0, 10) ?? live.today;
  const figure = (title, value, note) => card(title, h("p", { class: "figure" }, value), h("p", {}, note));
  const many = (outcome) => report.not_made.filter((part) => part.outcome === outcome).length;
  const left = ["open", "carried over", "lapsed", "cancelled"]
    .filter(many)
    .map((outcome) => `${many(outcome)} ${outcome}`);
  const onTime = judged(report) ? `${report.orders_on_time} of ${judged(report)}` : "–";
  const changes = report.changes.slice(-MOST_CHANGES).reverse();
  return [
    h(
      "h2",
      { class: "title" },
      `${nameOf(report)}, from ${moment(report.time_zero, live.today)}${report.over ? "" : ", so far"}`,
    ),
    h(
      "div",
      { class: "figures", id: "outcome" },
      report.real.pieces > report.real.parts && figure("Pieces made", count(report.real.pieces)),
      figure("Parts made", report.real.parts, [
        `${report.planned.parts ?? 0} planned`,
        h("small", {}, left.join(", ")),
      ]),
      figure("Makespan", time(report.real.makespan), [
        `${time(report.planned.makespan)} planned`,
        report.shift && h("small", {}, "for all the orders then open"),
      ]),
      figure(
        "Orders on time",
        onTime,
        report.orders_late
          ? h("span", { class: "bad" }, `${report.orders_late} late`)
          : !judged(report) && "none to judge",
      ),
      figure("Scrapped", report.scrapped),
    ),
    card("Overall equipment effectiveness", machines(report), h("small", {}, FORMULAS)),
    card("Where the time went", uses(report, time)),
    report.resources.length > 0 && card("People, tools and pallets", resources(report, time), h("small", {}, SHORTAGE)),
    card("Orders", orders(report, time, day)),
    card(
      report.changes.length > MOST_CHANGES ? `The last ${MOST_CHANGES} of ${report.changes.length} changes` : "Changes",
      table(
        ["At", "By", "What"],
        changes.map(({ at, by, what }) => ({ cells: [moment(at, day), by, plain(what, day)] })),
        "None.",
      ),
    ),
  ];
}

function machines(report) {
  const rows = report.machines.map((machine) => ({
    cells: [
      h("strong", {}, machine.machine),
      ...[machine.availability, machine.performance, machine.quality].map(percent),
      h("strong", {}, percent(machine.oee)),
      machine.produced,
      machine.rejected,
    ],
  }));
  return table(
    ["Machine", "#Availability", "#Performance", "#Quality", "#OEE", "#Produced", "#Rejected"],
    rows,
    "None ran.",
  );
}

function uses(report, time) {
  const swatch = (use) =>
    h("svg", { class: "swatch" }, h("rect", { class: `use-${use}`, width: "100%", height: "100%" }));
  return report.machines.map((machine) => {
    const pieces = Object.entries(USES)
      .map(([use, [label, ...names]]) => ({
        use,
        label,
        units: names.reduce((sum, name) => sum + machine.time[name], 0),
      }))
      .filter(({ units }) => units > report.length / 1000);
    let x = 0;
    const bar = pieces.map(({ use, units }) => {
      const width = (100 * units) / report.length;
      x += width;
      return h("rect", { class: `use-${use}`, x: `${x - width}%`, width: `${width}%`, height: "100%" });
    });
    const key = pieces.map(({ use, label, units }) => h("span", {}, swatch(use), `${label} ${time(units)}`));
    return h("div", { class: "uses" }, h("strong", {}, machine.machine), h("svg", {}, bar), h("p", {}, key));
  });
}

function resources(report, time) {
  const waits = (name) => report.resource_waits.filter((wait) => wait.resource === name);
  const rows = report.resources.map((row) => ({
    cells: [
      h("strong", {}, row.resource),
      time(row.present_time),
      percent(row.busy_share),
      time(row.all_busy_time),
      h("strong", {}, time(row.wait_time)),
      waits(row.resource)
        .map((wait) => `${wait.machine} ${time(wait.time)}`)
        .join(", "),
    ],
  }));
  return table(["Resource", "#Present", "#Busy", "#None free", "#Machines waited", "Which"], rows);
}

function orders(report, time, day) {
  const verdict = ({ on_time, late, finished }) => {
    if (on_time === null) return "";
    return on_time
      ? h("span", { class: "good" }, "on time")
      : h("span", { class: "bad" }, `${time(late)}${finished ? "" : " or more"} late`);
  };
  const rows = report.orders.map((order) => ({
    cells: [
      order.id ? h("strong", {}, order.id) : "standing",
      order.product,
      order.quantity,
      order.made,
      order.finished ? moment(order.finished, day) : order.state,
      moment(order.due, day),
      verdict(order),
    ],
  }));
  return table(["Order", "Product", "#Quantity", "#Made", "Finished", "Due", ""], rows, "None was worked on.");
}
