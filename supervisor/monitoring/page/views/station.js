// The screen at a machine: what to make now and next, why it stood, and at a manual station what is made.

import { fetched, isUnanswered, made, route } from "../api.js";
import { choicesOf, propose } from "../dialogs.js";
import { button, element, h, messageOf, render } from "../dom.js";
import { logIn } from "../login.js";
import { tell, warn } from "../notices.js";
import { plain } from "../words.js";
import * as confirming from "./confirming.js";
import { naming } from "./part.js";
import { confirmSetUp, setUpWords } from "./setups.js";
import * as stops from "./stops.js";
import { progress } from "./work.js";

export const { RELOAD_MS, load } = stops;

/** @param {Live} live @param {string} name */
export function show(live, name) {
  const machine = live.machines.find((other) => other.name === name);
  const view = element("view-station");
  if (!machine) {
    render(view, h("p", { class: "card empty" }, `This line has no machine called ${name}.`));
    return;
  }
  confirming.follow(machine);
  const { setup } = machine;
  const buttons = setup ? setUpButtons(live, name, setup) : machine.manual && confirming.buttons(live, machine);
  render(
    view,
    h("div", { id: "station-news" }, confirming.remark(), stops.question(live, machine)),
    h("section", { class: "card", id: "this-part" }, setup ? setUpTask(name, setup) : present(machine)),
    h("section", { class: "card", id: "next-part" }, next(machine)),
    h("div", { id: "station-buttons" }, buttons),
  );
}

/** @param {Work} work */
const about = ({ job, order, what, step_name }) => [order && job, what, step_name].filter(Boolean).join(" · ");

/** @param {Machine} machine */
function present(machine) {
  const [{ name, work }, waiting] = [machine, plain(machine.waiting)];
  const heading = h(
    "div",
    { class: "top", "data-state": machine.state },
    h("h2", {}, name),
    h("span", { class: "state" }, machine.label),
  );
  if (!work)
    return [heading, h("p", { class: "part none" }, "No part"), h("p", {}, waiting || "Nothing is left to do.")];
  return [
    heading,
    h("p", { class: "part" }, work.job),
    h("p", { class: "step" }, [work.order && `Order ${work.order}`, work.step_name].filter(Boolean).join(" · ")),
    progress(machine) ?? h("p", {}, work.what),
    waiting && h("p", { class: "bad" }, waiting),
  ];
}

/** @param {Machine} machine */
function next(machine) {
  const { next: work, window, set_up_for } = machine;
  return [
    scanner(machine.work?.job ?? null),
    h("p", { id: "last-confirmed" }, confirming.last(machine)),
    h("p", { id: "next" }, "Next: ", work ? [h("strong", {}, work.order ?? work.job), " · ", about(work)] : "nothing"),
    h("p", { class: "more" }, h("span", {}, window), h("span", {}, set_up_for && `Set up for ${set_up_for}`)),
    !machine.work && button("Say what it is set up for", () => setUp(machine), "for-line"),
  ];
}

/** A scanner types the code and Enter. What was typed for one part is never given to the next. @param {string | null} job */
function scanner(job) {
  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    const form = /** @type {HTMLFormElement} */ (event.target);
    const serial = String(new FormData(form).get("serial")).trim();
    form.reset();
    if (!job || !serial) return;
    try {
      tell((await made(naming(job, serial))).message);
    } catch (error) {
      warn(isUnanswered(error) ? `No answer about the serial of ${job}. Scan it again.` : messageOf(error));
    }
  }
  const hint = job ? `Scan the serial of ${job}` : "No part to scan";
  const field = h("input", { id: "serial", name: "serial", placeholder: hint, "aria-label": hint, disabled: !job });
  return h("form", { class: "for-line", autocomplete: "off", "data-key": job, onsubmit }, field);
}

// A scanner cannot tap the field first.
document.addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => {
  const isFree = target instanceof Element && !target.closest("input, select, dialog");
  if (isFree && /^\S$/.test(key) && !ctrlKey && !metaKey) document.getElementById("serial")?.focus();
});

/** @param {string} name @param {SetUpTask} setup */
function setUpTask(name, setup) {
  return [
    h("h2", {}, `Set ${name} up for`),
    h("p", { class: "part" }, setup.product),
    setup.order && h("p", { class: "step" }, `Order ${setup.order}`),
    setUpWords(setup),
  ];
}

/** @param {Live} live @param {string} name @param {SetUpTask} setup */
function setUpButtons(live, name, setup) {
  const onclick = () => confirmSetUp(live, name, setup);
  return [
    h("button", { id: "part-set-up", class: "for-line", "data-key": setup.job, onclick }, "✓ It is set up"),
    button("Log in to confirm the set-up", logIn, "visitor"),
  ];
}

/** @param {Machine} machine */
async function setUp({ name, set_up_for }) {
  const catalogue = await fetched("page/catalogue").catch(warn);
  if (!catalogue) return;
  const choices = choicesOf(catalogue.products);
  propose({
    title: `What is ${name} set up for?`,
    verb: "Confirm",
    look: "Check",
    fields: [{ name: "product", label: "Product", value: set_up_for, required: true, choices }],
    preview: (body) => ({
      content: h("p", {}, `Its next changeover is then planned from ${body.product}.`),
      change: { method: "POST", path: route`machines/${name}/setup`, body },
    }),
  });
}
