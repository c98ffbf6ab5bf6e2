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
import { clipped, placeWords, progress } from "./work.js";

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
    h("section", { class: "card", id: "next-part" }, next(live, machine)),
    h("div", { id: "station-buttons" }, buttons),
  );
}

/** @param {Work} work */
const about = ({ job, what, step_name }) => [job, what.includes("×") && what, step_name].filter(Boolean).join(" · ");

/** @param {Machine} machine */
function present(machine) {
  const [{ name, work }, waiting] = [machine, plain(machine.waiting)];
  const heading = h(
    "div",
    { class: "top", "data-state": machine.state },
    h("h2", {}, name),
    h("span", { class: "state" }, machine.label),
  );
  if (work && machine.move) return [heading, errand(work, machine.move)];
  if (!work)
    return [
      heading,
      h("p", { class: "part none" }, machine.kind === "carrier" ? "No move" : "No part"),
      h("p", {}, waiting || (!machine.next && machine.kind === "machine" && "Nothing is left to do.")),
    ];
  return [
    heading,
    h("p", { class: "part" }, work.job),
    h("p", { class: "step" }, [work.order && `Order ${work.order}`, work.step_name].filter(Boolean).join(" · ")),
    progress(machine) ?? h("p", {}, work.what),
    waiting && h("p", { class: "bad" }, waiting),
  ];
}

/** For a driver. @param {Work} work @param {Move} move */
function errand({ job, order }, { from, to, from_position, to_position }) {
  return [
    h("p", { class: "step" }, job ? ["Take ", job, order && ` of order ${order}`] : "Drive empty"),
    from !== null && h("p", { class: "step" }, `from ${placeWords(from, from_position)}`),
    h("p", { class: "part" }, `to ${placeWords(to, to_position)}`),
  ];
}

/** @param {Live} live @param {Machine} machine */
function next(live, machine) {
  const { next: work, window, set_up_for } = machine;
  const works = machine.kind === "machine";
  return [
    h("p", { id: "last-confirmed" }, confirming.last(machine)),
    h(
      "p",
      { id: "next" },
      "Next: ",
      work ? [work.order && h("strong", {}, clipped(work.order)), " ", about(work)] : "nothing",
    ),
    works && machine.work && scanner(machine.work.job),
    works && confirming.reasonChoice(live, machine),
    h("p", { class: "more" }, h("span", {}, window), h("span", {}, set_up_for && `Set up for ${set_up_for}`)),
    works && !machine.work && button("Say what it is set up for", () => setUp(machine), "for-line"),
  ];
}

/** A scanner types the code and Enter. What was typed for one part is never given to the next. @param {string} job */
function scanner(job) {
  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    const form = /** @type {HTMLFormElement} */ (event.target);
    const serial = String(new FormData(form).get("serial")).trim();
    form.reset();
    if (!serial) return;
    try {
      tell((await made(naming(job, serial))).message);
    } catch (error) {
      warn(isUnanswered(error) ? `No answer about the serial of ${job}. Scan it again.` : messageOf(error));
    }
  }
  const hint = `Scan the serial of ${job}`;
  const field = h("input", { id: "serial", name: "serial", placeholder: hint, "aria-label": hint });
  return h("form", { class: "for-line", autocomplete: "off", "data-key": job, onsubmit }, field);
}

// A scanner cannot tap the field first. And its Enter must never press the button that was tapped last.
document.addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => {
  if (document.body.dataset.view !== "station" || !/^\S$/.test(key) || ctrlKey || metaKey) return;
  if (!(target instanceof HTMLElement) || target.closest("input, dialog")) return;
  target.blur();
  document.getElementById("serial")?.focus();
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
