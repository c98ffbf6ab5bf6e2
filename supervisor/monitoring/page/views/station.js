// The screen at a machine: what to make now and next. At a manual station it also takes what is made.

import { change, fetched } from "../api.js";
import { offer, propose, tell, told } from "../dialogs.js";
import { button, element, h, render } from "../dom.js";
import { logIn } from "../login.js";
import { count, plain } from "../words.js";
import { confirmSetUp, setUpWords } from "./setups.js";

// A request names its part and step, so a repeat changes nothing. But the next operation can appear between
// the two halves of a double tap, so each must have been on the screen for this long.
const SEEN_MS = 1000;

let onScreen = { key: null };

export const address = (name) => `#station/${encodeURIComponent(name)}`;

const path = (machine, action) => `machines/${encodeURIComponent(machine.name)}/${action}`;

export function progress({ lot }) {
  if (!lot) return null;
  const scrap = lot.scrap > 0 && h("span", { class: "bad" }, `${count(lot.scrap)} scrap`);
  return h(
    "div",
    { class: "lot" },
    h("p", {}, `${count(lot.good)} of ${count(lot.pieces)}`, scrap && [" · ", scrap]),
    h("progress", { value: (lot.good + lot.scrap) / lot.pieces, "aria-label": "Pieces made" }),
  );
}

export function show(live, name) {
  const machine = live.machines.find((other) => other.name === name);
  const view = element("view-station");
  if (!machine) {
    render(view, h("p", { class: "card empty" }, `This line has no machine called ${name}.`));
    return;
  }
  const setUpFor = machine.set_up_for && `Set up for ${machine.set_up_for}`;
  view.classList.toggle("manual", machine.manual || Boolean(machine.setup));
  render(
    view,
    h("section", { class: "card", id: "this-part" }, machine.setup ? setUpTask(machine) : work(machine)),
    h(
      "section",
      { class: "card", id: "next-part" },
      h("h2", {}, "Next"),
      h("p", { class: "part" }, machine.next || "–"),
      machine.next_step_name && h("p", { class: "step" }, machine.next_step_name),
      h("p", {}, machine.about_next),
      h("p", { class: "more" }, [machine.window, setUpFor].map((words) => h("span", {}, words))),
      !machine.job && button("Say what it is set up for", () => setUp(machine), "operator"),
    ),
    machine.setup ? setUpButtons(live, machine) : machine.manual && buttons(live, machine),
  );
}

function work(machine) {
  const waiting = plain(machine.waiting);
  return [
    h("h2", {}, `This part at ${machine.name}`),
    h("p", { class: machine.state === "running" || machine.lot ? "part" : "part none" }, machine.job || "No part"),
    machine.step_name && h("p", { class: "step" }, machine.step_name),
    h("p", {}, machine.job ? machine.about : waiting || "Nothing is left to do here."),
    progress(machine),
    machine.job && waiting && h("p", { class: "bad" }, waiting),
  ];
}

function setUpTask({ name, setup }) {
  return [h("h2", {}, `Set ${name} up for`), h("p", { class: "part" }, setup.product), setUpWords(setup)];
}

function setUpButtons(live, machine) {
  return [
    h("button", { id: "part-set-up", class: "large operator", onclick: () => confirmSetUp(live, machine) }, "✓ It is set up"),
    button("Log in to confirm the set-up", logIn, "visitor"),
  ];
}

function buttons(live, machine) {
  const { name, step, lot } = machine;
  const job = machine.state === "running" ? machine.job : "";
  const key = JSON.stringify([name, job, step]);
  if (onScreen.key !== key) onScreen = { key, since: performance.now(), pressed: false };
  const part = onScreen;
  const isLive = !document.body.classList.contains("stale");
  const isArmed = job && isLive && !part.pressed && performance.now() - part.since > SEEN_MS;

  async function confirm(reject) {
    if (part.pressed) return;
    part.pressed = true;
    show(live, name);
    const request = change("POST", path(machine, "confirm"), { job, step, reject });
    part.pressed = await told(request, (answer) => answer.rejected !== reject);
  }

  const large = (id, label, onclick) => h("button", { id, class: "large operator", disabled: !isArmed, onclick }, label);
  return [
    large("part-done", lot ? "✓ The rest is good" : "✓ Done", () => confirm(false)),
    // One tap must not scrap a whole lot.
    lot ? large("part-count", "Count", () => report(machine)) : large("part-reject", "× Reject", () => confirm(true)),
    button("Log in to confirm parts", logIn, "visitor"),
  ];
}

function report(machine) {
  const { job, step, lot } = machine;
  const totals = (given) => ({ good: Number(given.good), scrap: Number(given.scrap) });
  propose("count-dialog", {
    title: `${job} at ${machine.name}`,
    verb: "Confirm",
    values: lot,
    preview: (given) => {
      const { good, scrap } = totals(given);
      const left = lot.pieces - good - scrap;
      if (left < 0) throw new Error(`That is ${count(-left)} more than the lot of ${count(lot.pieces)} has.`);
      return h("p", { class: "lead" }, left ? `That leaves ${count(left)} to make.` : "That is the whole lot, and ends it here.");
    },
    commit: (given) => change("POST", path(machine, "confirm"), { job, step, ...totals(given) }),
  });
}

async function setUp(machine) {
  const catalogue = await fetched("page/catalogue").catch((error) => tell(error.message, true));
  if (!catalogue) return;
  offer(element("setup-dialog").querySelector("select"), catalogue.products.map((name) => [name, name]));
  propose("setup-dialog", {
    title: `What is ${machine.name} set up for?`,
    verb: "Confirm",
    values: { product: machine.set_up_for },
    preview: ({ product }) => h("p", {}, `Its next changeover is then planned from ${product}.`),
    commit: (given) => change("POST", path(machine, "setup"), given),
  });
}
