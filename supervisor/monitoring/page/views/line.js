// The line at a glance: how its orders stand, each machine with the order that it is on, and the plan.

import { address, element, figure, h, link, render } from "../dom.js";
import { count, plain } from "../words.js";
import { setUpWords } from "./setups.js";
import { clipped, filling, moveWords, nameOf, progress, stepOf } from "./work.js";

/** @param {Live} live @param {string} sought The order that the chart is about, if any. */
export function show(live, sought) {
  render(element("figures"), figures(live));
  render(element("machines"), live.machines.map(card));
  for (const id of ["figures", "machines"]) element(id).hidden = Boolean(sought);
  const title = sought
    ? ["Plan of ", link("order", sought), " ", h("a", { href: "#line", class: "aside" }, "Show all orders")]
    : ["Plan ", h("span", { id: "quality", class: "aside" }, live.quality)];
  render(element("plan-title"), title);
}

/** @param {Live} live */
function figures({ dated, tardy, next_due: next, ...live }) {
  const late = tardy ? h("a", { class: "bad", href: "#orders" }, `${tardy} late`) : "by this plan";
  const verdict = next?.late ? h("span", { class: "bad" }, `${next.late} late`) : next?.due;
  return [
    dated > 0 && figure("Orders on time", `${dated - tardy} of ${dated}`, late, "dated"),
    next && figure("Due next", next.order ? nameOf({ order: next.order, job: "" }) : next.name, verdict),
    figure("Parts done", `${count(live.done)} of ${count(live.total)}`, live.late, "parts"),
    figure("All done by", live.finish, live.left, "finish"),
  ];
}

/** @param {Machine} machine */
function card(machine) {
  const { name, kind, work, next, setup, move } = machine;
  return h(
    "li",
    { class: "card", "data-state": machine.state, "data-key": name },
    h(
      "div",
      { class: "top" },
      h("h3", {}, h("a", { href: kind === "store" ? "#cell" : address("station", name) }, clipped(name))),
      kind !== "store" && h("span", { class: "state" }, machine.label),
    ),
    kind === "store" && h("p", { class: "job" }, `${machine.parts.length} of ${machine.places}`),
    work?.job && [h("p", { class: "job" }, nameOf(work)), h("p", { class: "step" }, stepOf(work))],
    move && h("p", { class: "waiting" }, moveWords(move)),
    progress(machine),
    setup && [
      h("p", { class: "job" }, setup.order ?? setup.job),
      h("p", {}, `For ${setup.product}`),
      setUpWords(setup),
    ],
    h("p", { class: "waiting" }, plain(machine.waiting)),
    h(
      "p",
      { class: "more" },
      h("span", { class: "bad" }, machine.link),
      h("span", { class: "bad" }, machine.failed_over && "Left out of the plan"),
      h("span", {}, next && `Next: ${[next.order, next.job, next.step_name].filter(Boolean).join(" · ")}`),
      kind !== "store" && h("span", {}, [filling(machine), machine.window].filter(Boolean).join(" · ")),
    ),
  );
}
