// The screen of a station where a person works.

import { change } from "../api.js";
import { told } from "../dialogs.js";
import { button, element, h, render } from "../dom.js";
import { logIn } from "../login.js";
import { plain } from "../words.js";

// A request names its part and step, so a repeat changes nothing. But the next operation can appear between the two
// halves of a double tap, so each must have been on the screen for this long.
const SEEN_MS = 1000;

let onScreen = { key: null };

export const address = (name) => `#station/${encodeURIComponent(name)}`;

export function show(live, name) {
  const machine = live.machines.find((other) => other.station && other.name === name);
  if (!machine) {
    render(element("view-station"), h("p", { class: "card empty" }, `This line has no manual station called ${name}.`));
    return;
  }
  const job = machine.state === "running" ? machine.job : "";
  const { step } = machine;
  const key = JSON.stringify([name, job, step]);
  if (onScreen.key !== key) onScreen = { key, since: performance.now(), pressed: false };
  const part = onScreen;
  const isLive = !document.body.classList.contains("stale");
  const isArmed = job && isLive && !part.pressed && performance.now() - part.since > SEEN_MS;

  async function confirm(reject) {
    if (part.pressed) return;
    part.pressed = true;
    show(live, name);
    const request = change("POST", `machines/${encodeURIComponent(name)}/confirm`, { job, step, reject });
    part.pressed = await told(request, (answer) => answer.rejected !== reject);
  }

  const large = (id, label, reject) =>
    h("button", { id, class: "operator", disabled: !isArmed, onclick: () => confirm(reject) }, label);
  const [about, aboutNext] = machine.station;
  render(
    element("view-station"),
    h(
      "section",
      { class: "card", id: "this-part" },
      h("h2", {}, `This part at ${name}`),
      h("p", { class: job ? "part" : "part none" }, machine.job || "No part"),
      machine.step_name && h("p", { class: "step" }, machine.step_name),
      h("p", {}, machine.job ? about : plain(machine.waiting) || "Nothing is left to do here."),
    ),
    h(
      "section",
      { class: "card", id: "next-part" },
      h("h2", {}, "Next"),
      h("p", { class: "part" }, machine.next || "–"),
      machine.next_step_name && h("p", { class: "step" }, machine.next_step_name),
      h("p", {}, aboutNext),
      h("p", { class: "more" }, machine.window),
    ),
    large("part-done", "✓ Done", false),
    large("part-reject", "× Reject", true),
    button("Log in to confirm parts", logIn, "visitor"),
  );
}
