// A person says that they have moved a part, or lifted it out.

import { route } from "../api.js";
import { choicesOf, propose } from "../dialogs.js";
import { h } from "../dom.js";

/** @param {Live} live @param {string} job */
export function moveByHand(live, job) {
  const whereabouts = () => {
    const machine = live.machines.find(({ parts }) => parts.some((part) => part.job === job));
    const part = (machine?.parts ?? live.lifted_out).find((one) => one.job === job);
    return JSON.stringify([machine?.name, part?.state, part?.position]);
  };
  const [before, isOut] = [whereabouts(), live.lifted_out.some((part) => part.job === job)];
  const places = live.machines.filter(({ served }) => served);
  /** @type {[string, string][]} */
  const out = isOut ? [] : [["", "lifted out of the cell"]];
  propose({
    title: `Where have you put ${job}?`,
    verb: "It is there",
    look: "Check",
    fields: [
      { name: "to", label: "It is now", choices: [...out, ...choicesOf(places.map(({ name }) => name))] },
      places.some(({ kind }) => kind === "store") && {
        name: "position",
        label: "Position",
        type: "number",
        hint: "Only in a store",
      },
    ],
    preview: ({ to, position }) => {
      const where = `${job} is at ${to}${position ? `, position ${position}` : ""}.`;
      const words = to
        ? `${where} A carrier may come for it at once, so make sure that everyone is out of the cell.`
        : `${job} is out of the cell, and its place is free for another part. Its order waits until it is back, or scrapped.`;
      const body = to ? { to, position: position ? Number(position) : undefined } : { out: true };
      return { content: h("p", {}, words), change: { method: "POST", path: route`parts/${job}/moved`, body } };
    },
    outdated: () => whereabouts() !== before && `${job} has moved on meanwhile. Go back, and look where it is.`,
  });
}
