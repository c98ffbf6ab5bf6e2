// For setters: what is to be set up now and next, and who has each resource.

import { route } from "../api.js";
import { question } from "../dialogs.js";
import { button, card, element, h, link, render, table } from "../dom.js";
import { logIn } from "../login.js";
import { plain } from "../words.js";
import { absence } from "./window-forms.js";

/** The machine may start as soon as it is confirmed, so this asks first.
 * @param {Live} live @param {string} name @param {SetUpTask} task */
export function confirmSetUp(live, name, { product, job }) {
  const change = { method: "POST", path: route`machines/${name}/confirm`, body: { setup: true, product } };
  /** @param {Machine} machine */
  const stands = (machine) => machine.name === name && machine.setup?.job === job;
  const outdated = () =>
    !live.machines.some(stands) && `${name} no longer waits for this set-up. Go back, and look again.`;
  const warning = "The machine may start at once. Make sure that nobody is working on it.";
  question(`Is ${name} set up for ${product}?`, "It is set up", warning, change, outdated);
}

/** @param {SetUpTask} task */
export function setUpWords({ by, due, late }) {
  return h("p", { class: late && "bad" }, `By ${by}, ${late ? "late since" : "until"} ${due}`);
}

/** @param {Live} live @param {string} setter With a resource's name, only its own set-ups. */
export function show(live, setter) {
  /** @param {{by: string}} setup */
  const isOurs = ({ by }) => !setter || by === setter;
  const now = live.machines.flatMap(({ name, setup }) => (setup && isOurs(setup) ? task(live, name, setup) : []));
  const coming = live.setups.filter(isOurs).map(({ machine, product, job, by, start, end }) => ({
    cells: [h("strong", {}, machine), `${start} – ${end}`, product, job, by],
  }));
  const next = table(["Machine", "When", "For", "Part", "By"], coming, "No further set-up is planned.");
  const resources = live.resources.map((resource) => row(live, resource));
  render(
    element("view-setups"),
    now.length > 0 && h("ol", { id: "due-now", "aria-label": "To set up now" }, now),
    live.setters.length > 0 && card(setter ? `Next for ${setter}` : "Next", next),
    card("People and tools", table(["Resource", "#Here", "#In use", "By", ""], resources, "None.")),
  );
}

/** @param {Live} live @param {string} name @param {SetUpTask} setup */
function task(live, name, setup) {
  return h(
    "li",
    { class: "card", "data-state": "setup", "data-key": JSON.stringify([name, setup.job]) },
    h("h2", {}, "Set up now", setup.order && [", for ", link("order", setup.order)]),
    h("p", { class: "job" }, `${name} for ${setup.product}`),
    setUpWords(setup),
    button("It is set up", () => confirmSetUp(live, name, setup), "for-line primary"),
    button("Log in to confirm", logIn, "visitor"),
  );
}

/** @param {Live} live @param {Live["resources"][0]} resource */
function row(live, { name, count, present, holders }) {
  return {
    key: name,
    cells: [
      h("strong", {}, live.setters.includes(name) ? link("setups", name) : name),
      `${present} of ${count}`,
      holders.length,
      plain([...new Set(holders)].join(", ")),
      button("Enter an absence", () => absence(live, name), "for-maintenance"),
    ],
  };
}
