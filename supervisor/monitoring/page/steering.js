// Holding, draining and resuming the line, and saying what became of a part.

import { change } from "./api.js";
import { propose, question, told } from "./dialogs.js";
import { h } from "./dom.js";
import { count } from "./words.js";

// To stop is always safe, so only to start asks first.
export const hold = () => told(change("POST", "hold"));
export const drain = () => told(change("POST", "drain"));

// Each question is about the line as it was shown. The supervisor refuses the answer if that has changed.
export function resume(live) {
  const { held, held_by, hold_number } = live;
  const state = held ? `The line is held${held_by.length ? ` by ${held_by.join(", ")}` : ""}.` : "The line is being drained.";
  const warning = `${state} Machines start at once. Make sure that nobody is working on one.`;
  const outdated = () =>
    live.hold_number !== hold_number && "The line was held, drained or resumed meanwhile. Go back, and look again.";
  question("Resume the line?", "Resume", warning, () => change("POST", "resume", { hold_number }), outdated);
}

const RULINGS = {
  done: ["Count it as done", "The operation was completed, by the machine or by hand. The part moves on."],
  repeat: ["Make it again", "The part stays on the machine, which starts the operation again at once."],
  scrap: ["Scrap it", "Take the part off the line first. A replacement joins the plan."],
};

const STATES = { caught: "caught", deadlock: "in a deadlock", in_doubt: "in doubt" };

function about(live, { kind, job, machine, step }) {
  const send = (ruling) =>
    change("POST", `parts/${encodeURIComponent(job)}/resolve`, { ...ruling, machine, step, caught: kind === "caught" });
  const stands = (alarm) => alarm.kind === kind && alarm.job === job && alarm.machine === machine && alarm.step === step;
  const outdated = () =>
    !live.alarms.some(stands) && `${job} is no longer ${STATES[kind]}. Go back, and look where it is.`;
  return { title: machine ? `${job} on ${machine}` : job, send, outdated };
}

export function settle(live, ruling, alarm) {
  const [[verb, explanation], { title, send, outdated }] = [RULINGS[ruling], about(live, alarm)];
  question(title, verb, explanation, () => send({ ruling }), outdated);
}

export function settleByCount(live, alarm) {
  const [[least, most], { title, send, outdated }] = [alarm.good_between, about(live, alarm)];
  const preview = (given) => {
    const good = Number(given.good);
    if (good < least || good > most) throw new Error(`It has from ${count(least)} to ${count(most)} good pieces.`);
    return h("p", {}, "The machine makes the rest of the lot, and starts at once.");
  };
  propose("doubt-dialog", { title, verb: "Confirm", preview, commit: ({ good }) => send({ good: Number(good) }), outdated });
}
