// The line at a glance: its progress, and each machine.

import { element, h, render } from "../dom.js";
import { plain } from "../words.js";
import { setUpWords } from "./setups.js";
import { address, progress } from "./station.js";

export function show(live) {
  for (const id of ["late", "finish", "left", "makespan", "quality", "revision"]) render(element(id), live[id]);
  render(element("parts"), `${live.done} of ${live.total}`);
  element("progress").value = live.total ? live.done / live.total : 0;
  element("dated").hidden = !live.dated;
  render(
    element("dated"),
    h("h2", {}, "Orders on time"),
    h("p", { class: "figure" }, `${live.dated - live.tardy} of ${live.dated}`),
    live.tardy ? h("p", { class: "bad" }, `${live.tardy} late`) : h("p", {}, "by this plan"),
  );
  render(element("machines"), live.machines.map(card));
}

function card(machine) {
  const name = h("a", { href: address(machine.name) }, machine.name);
  const next = machine.next_step_name ? `${machine.next} · ${machine.next_step_name}` : machine.next;
  return h(
    "li",
    { class: "card", "data-state": machine.state, "data-key": machine.name },
    h("div", { class: "top" }, h("h3", {}, name), h("span", { class: "state" }, machine.label)),
    h("p", { class: "job" }, machine.job),
    machine.step_name && h("p", { class: "step" }, machine.step_name),
    progress(machine),
    machine.setup && [h("p", { class: "step" }, `For ${machine.setup.product}`), setUpWords(machine.setup)],
    h("p", { class: "waiting" }, plain(machine.waiting)),
    h(
      "p",
      { class: "more" },
      h("span", { class: "bad" }, machine.link),
      h("span", { class: "bad" }, machine.failed_over && "Left out of the plan"),
      h("span", {}, machine.next && `Next: ${next}`),
      h("span", {}, machine.window),
    ),
  );
}
