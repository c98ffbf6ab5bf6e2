// A cell with carriers: what is in each machine, store and gripper, and where it goes next.

import { address, button, element, h, link, render, table } from "../dom.js";
import { plain } from "../words.js";
import { moveByHand } from "./by-hand.js";
import { filling, moveWords } from "./work.js";

/** @type {Record<string, string>} */
const STATES = { running: "in work", moving: "being moved", in_doubt: "in doubt", lifted_out: "lifted out" };

/** @param {Live} live */
export function show(live) {
  const carriers = live.machines.filter(({ kind }) => kind === "carrier");
  const places = live.machines.filter(({ served }) => served);
  const outside = [h("h3", {}, "Lifted out"), parts(live, live.lifted_out, false)];
  render(
    element("view-cell"),
    h(
      "ol",
      { id: "places" },
      live.lifted_out.length > 0 && h("li", { class: "card", "data-state": "attention" }, outside),
      [...carriers, ...places].map((machine) => place(live, machine)),
    ),
    carriers.length === 0 && h("p", { class: "card empty" }, "This line has no robot, crane or forklift."),
  );
}

/** @param {Live} live @param {Machine} machine */
function place(live, machine) {
  const { name, kind, move } = machine;
  return h(
    "li",
    { class: `card ${kind}`, "data-state": machine.state, "data-key": name },
    h(
      "div",
      { class: "top" },
      h("h3", {}, kind === "store" ? name : h("a", { href: address("station", name) }, name)),
      h("span", { class: "filling" }, filling(machine)),
      kind !== "store" && h("span", { class: "state" }, machine.label),
    ),
    move && h("p", { class: "lead" }, moveWords(move)),
    kind === "carrier" && h("p", {}, plain(machine.waiting)),
    parts(live, machine.parts, kind === "store"),
  );
}

/** @param {Live} live @param {PartAt[]} held @param {boolean} hasPositions */
function parts(live, held, hasPositions) {
  const rows = held.map((part) => {
    const isFree = ["waiting", "finished", "lifted_out"].includes(part.state);
    const state = hasPositions ? `position ${part.position}` : (STATES[part.state] ?? part.state);
    return {
      key: part.job,
      cells: [
        [
          h("strong", {}, part.order ? link("order", part.order) : part.product),
          h("small", {}, link("part", part.job)),
        ],
        [state, h("small", {}, part.next && `next: ${part.next}`)],
        isFree && button("By hand", () => moveByHand(live, part.job), "for-line"),
      ],
    };
  });
  return table(["", "", ""], rows, "Empty");
}
