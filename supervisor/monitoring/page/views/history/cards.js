// What the figures of a shift and of some days have in common.

import { card, figure, h, link, table } from "../../dom.js";
import { count, duration, moment, percent, plural } from "../../words.js";

const MOST_LOSSES = 10;
const MOST_ORDERS = 50;
const FORMULAS =
  "Availability: the share of production in the time with work to do, less planned stops. " +
  "Performance: the plant file's times over the real ones. Quality: the share of good pieces. OEE is their product.";
const SHORTAGE =
  "Present and busy are summed: two setters are present for two hours in one. " +
  "One more may pay where machines waited long, and none was free for long.";

/** Each use of a machine's time, in the order of its bar, and the other causes of a loss.
 * @type {Record<string, string>} */
const CAUSES = {
  production: "production",
  slow: "slow running",
  scrap: "scrap",
  changeover: "changeover",
  part: "waiting for a part",
  plan: "waiting for a planned start",
  buffer: "no room after it",
  resource: "waiting for people, tools or pallets",
  hold: "line held",
  fault: "fault",
  not_ready: "not ready",
  link: "no link",
  doubt: "a part in doubt",
  journal: "nothing could be recorded",
  maintenance: "maintenance",
  pause: "break",
  no_work: "no work",
  unrecorded: "not recorded",
};

/** @param {{cause: string, fault_code: number | null}} loss */
export const causeInWords = ({ cause, fault_code }) => (fault_code ? `fault ${fault_code}` : (CAUSES[cause] ?? cause));

/** Working time goes in hours, however many: nobody would know how long a day of it is.
 * @param {Figures} figures @returns {(units: number) => string} */
export const timeIn = (figures) => (units) => {
  const seconds = units * figures.time_unit_seconds;
  return seconds < 86400 ? duration(seconds) : `${count(Math.round(seconds / 3600))} h`;
};

/** @param {Figures} figures @param {string} note */
export function made({ real, planned }, note) {
  const plan = `${count(planned.parts ?? 0)} planned`;
  if (real.pieces === real.parts) return figure("Parts made", count(real.parts), [plan, h("small", {}, note)]);
  return figure("Pieces made", count(real.pieces), [
    `in ${plural(real.parts, "lot")}, of ${plan}`,
    h("small", {}, note),
  ]);
}

/** @param {Figures} figures */
export function onTime({ orders_on_time: good, orders_late: late }) {
  if (!(good + late)) return figure("Orders on time", "–", "none was due");
  const note = late > 0 && h("span", { class: "bad" }, `${count(late)} late`);
  return figure("Orders on time", `${count(good)} of ${count(good + late)}`, note);
}

/** A row of a bar chart. @param {Child} label @param {Child} value @param {number} share @param {string} use */
export function bar(label, value, share, use) {
  const shape = h("rect", { class: `use-${use}`, width: `${100 * (share || 0)}%`, height: "100%" });
  return h("li", {}, h("span", {}, label), h("span", {}, value), h("svg", {}, shape));
}

/** @param {Figures} figures @param {string | false} note */
export function losses(figures, note = false) {
  const [time, ranked] = [timeIn(figures), figures.losses.slice(0, MOST_LOSSES)];
  const rows = ranked.map((loss) => {
    const words = [causeInWords(loss), loss.reason, loss.stops && plural(loss.stops, "stop")].filter(Boolean);
    const label = [h("strong", {}, loss.machine), ` ${words.join(" · ")}`];
    return bar(label, time(loss.time), loss.time / ranked[0].time, loss.cause);
  });
  const rest = figures.losses.slice(MOST_LOSSES);
  const sum = rest.reduce((total, loss) => total + loss.time, 0);
  return card(
    "The largest losses",
    rows.length ? h("ol", { id: "losses", class: "bars" }, rows) : h("p", { class: "empty" }, "None."),
    rest.length > 0 && h("small", {}, `And ${count(rest.length)} smaller, of ${time(sum)} in all.`),
    h("small", {}, note),
  );
}

/** @param {Figures} figures */
export const details = (figures) => [
  card("Overall equipment effectiveness", machines(figures), h("small", {}, FORMULAS)),
  card("Where the time went", uses(figures)),
  figures.scrap.length > 0 && card("Scrapped by people", scrap(figures)),
  figures.resources.length > 0 && card("People, tools and pallets", resources(figures), h("small", {}, SHORTAGE)),
  orders(figures),
];

/** @param {Figures} figures */
function machines(figures) {
  const rows = figures.machines.map((machine) => ({
    cells: [
      h("strong", {}, machine.machine),
      ...[machine.availability, machine.performance, machine.quality].map(percent),
      h("strong", {}, percent(machine.oee)),
      machine.moves === null ? count(machine.produced) : plural(machine.moves, "move"),
      count(machine.rejected),
    ],
  }));
  const headings = ["Machine", "#Availability", "#Performance", "#Quality", "#OEE", "#Produced", "#Rejected"];
  return table(headings, rows, "None ran.");
}

/** @param {Figures} figures */
function uses(figures) {
  const time = timeIn(figures);
  /** @param {string} use */
  const swatch = (use) =>
    h("svg", { class: "swatch" }, h("rect", { class: `use-${use}`, width: "100%", height: "100%" }));
  return figures.machines.map((machine) => {
    const slow = machine.moves === null ? Math.max(0, machine.time.production - machine.ideal_time) : 0;
    /** @type {Record<string, number>} */
    const spent = { ...machine.time, production: machine.time.production - slow, slow };
    const shown = Object.keys(CAUSES).filter((use) => spent[use] > figures.length / 1000);
    let x = 0;
    const pieces = shown.map((use) => {
      const [left, width] = [x, (100 * spent[use]) / figures.length];
      x += width;
      return h("rect", { class: `use-${use}`, x: `${left}%`, width: `${width}%`, height: "100%" });
    });
    const key = shown.map((use) => h("span", {}, swatch(use), `${CAUSES[use]} ${time(spent[use])}`));
    return h("div", { class: "uses" }, h("strong", {}, machine.machine), h("svg", {}, pieces), h("p", {}, key));
  });
}

/** @param {Figures} figures */
function scrap(figures) {
  const rows = figures.scrap.map(({ product, machine, reason, pieces }) => ({
    cells: [h("strong", {}, product), h("span", {}, machine ?? "–"), h("span", {}, reason ?? "–"), count(pieces)],
  }));
  return table(["Product", "At", "Reason", "#Pieces"], rows);
}

/** @param {Figures} figures */
function resources(figures) {
  const time = timeIn(figures);
  const rows = figures.resources.map((row) => {
    const waits = figures.resource_waits.filter((wait) => wait.resource === row.resource);
    return {
      cells: [
        h("strong", {}, row.resource),
        time(row.present_time),
        percent(row.busy_share),
        time(row.all_busy_time),
        h("strong", {}, time(row.wait_time)),
        h("span", {}, waits.map((wait) => `${wait.machine} ${time(wait.time)}`).join(", ")),
      ],
    };
  });
  return table(["Resource", "#Present", "#Busy", "#None free", "#Machines waited", "Which"], rows);
}

/** @param {Figures} figures */
function orders(figures) {
  const time = timeIn(figures);
  /** @param {PastOrder} order */
  const verdict = ({ on_time, late, finished }) => {
    if (on_time === null) return "";
    if (on_time) return h("span", { class: "good" }, "on time");
    return h("span", { class: "bad" }, `${time(late ?? 0)}${finished ? "" : " or more"} late`);
  };
  const worst = figures.orders.toSorted((one, other) => (other.late ?? 0) - (one.late ?? 0)).slice(0, MOST_ORDERS);
  const rows = worst.map((order) => ({
    cells: [
      [h("strong", {}, order.id ? link("order", order.id) : "standing"), h("small", {}, order.product)],
      `${count(order.made)} of ${count(order.quantity)}`,
      order.finished ? moment(order.finished) : order.state,
      moment(order.due),
      verdict(order),
    ],
  }));
  const all = figures.orders.length;
  const title = all > MOST_ORDERS ? `${MOST_ORDERS} of ${count(all)} orders, the late ones first` : "Orders";
  return card(title, table(["Order", "#Made", "Finished", "Due", ""], rows, "None was worked on."));
}
