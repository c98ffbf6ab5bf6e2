// For setters: what is to be set up now and next, and who has each resource.

import { change } from "../api.js";
import { question } from "../dialogs.js";
import { button, element, h, render, table } from "../dom.js";
import { logIn } from "../login.js";
import { absence } from "./maintenance.js";

// The machine may start as soon as it is confirmed, so this asks first.
export function confirmSetUp(live, { name, setup: { product, job } }) {
  const commit = () => change("POST", `machines/${encodeURIComponent(name)}/confirm`, { setup: true, product });
  const stands = (machine) => machine.name === name && machine.setup?.job === job;
  const outdated = () => !live.machines.some(stands) && `${name} no longer waits for this set-up. Go back, and look again.`;
  const warning = "The machine may start at once. Make sure that nobody is working on it.";
  question(`Is ${name} set up for ${product}?`, "It is set up", warning, commit, outdated);
}

export function setUpWords({ by, due, late }) {
  return h("p", { class: late && "bad" }, `By ${by}, ${late ? "late since" : "until"} ${due}`);
}

// With a resource's name, only its own set-ups.
export function show(live, setter) {
  const isOurs = (setup) => setup && (!setter || setup.by === setter);
  const now = live.machines.filter((machine) => isOurs(machine.setup));
  const coming = live.setups.filter(isOurs).map(({ machine, product, job, by, start, end }) => ({
    cells: [`${start} – ${end}`, h("strong", {}, machine), product, job, by],
  }));
  const card = (title, content) => h("section", { class: "card" }, h("h2", {}, title), content);
  render(
    element("view-setups"),
    now.length > 0 && h("ol", { id: "due-now", "aria-label": "To set up now" }, now.map((machine) => task(live, machine))),
    live.setters.length > 0 && card(setter ? `Next for ${setter}` : "Next", table(["When", "Machine", "For", "Part", "By"], coming, "No further set-up is planned.")),
    card("People and tools", table(["Resource", "#Here", "#In use", "By", ""], live.resources.map((one) => row(live, one)), "None.")),
  );
}

function task(live, machine) {
  const { name, setup } = machine;
  return h(
    "li",
    { class: "card", "data-state": "setup", "data-key": JSON.stringify([name, setup.job]) },
    h("h2", {}, "Set up now"),
    h("p", { class: "job" }, `${name} for ${setup.product}`),
    setUpWords(setup),
    button("It is set up", () => confirmSetUp(live, machine), "operator primary"),
    button("Log in to confirm", logIn, "visitor"),
  );
}

function row(live, { name, count, present, holders }) {
  const label = live.setters.includes(name) ? h("a", { href: `#setups/${encodeURIComponent(name)}` }, name) : name;
  return {
    key: name,
    cells: [
      h("strong", {}, label),
      `${present} of ${count}`,
      holders.length,
      [...new Set(holders)].join(", "),
      button("Enter an absence", () => absence(live, name), "operator"),
    ],
  };
}
