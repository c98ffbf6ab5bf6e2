// Holding, draining and resuming the line, and saying what became of a part.

import { route } from "./api.js";
import { choicesOf, filled, propose, question, reasonField } from "./dialogs.js";
import { h } from "./dom.js";
import { atOnce } from "./notices.js";
import { count } from "./words.js";

/** To stop is always safe, so only to start asks first. @param {Live} live */
export function hold(live) {
  const before = live.hold_number;
  const isDone = () => live.held && live.hold_number !== before;
  return atOnce({ method: "POST", path: "hold" }, "The line may NOT be held. Press Hold again.", isDone);
}

/** The reason for a hold comes afterwards, so that nothing delays the hold itself. @param {Live} live */
export function explain(live) {
  propose({
    title: "Why is the line held?",
    verb: "Confirm",
    look: "Check",
    fields: [{ name: "reason", label: "Reason", choices: choicesOf(live.reasons) }],
    preview: (body) => ({
      content: h("p", {}, `The line stays held, and the reason is ${body.reason}.`),
      change: { method: "POST", path: "hold", body },
    }),
    outdated: () => !live.held && "The line is no longer held. Its stops can be explained under History.",
  });
}

/** @param {Live} live */
export function drain(live) {
  return atOnce(
    { method: "POST", path: "drain" },
    "New parts may still enter. Press Drain again.",
    () => live.draining,
  );
}

/** Each question is about the line as it was shown. The supervisor refuses the answer if that has changed.
 * @param {Live} live */
export function resume(live) {
  const { held, held_by, hold_number } = live;
  const holders = held_by.length ? ` by ${held_by.join(", ")}` : "";
  const state = held ? `The line is held${holders}.` : "The line is being drained.";
  const warning = `${state} Machines start at once. Make sure that nobody is working on one.`;
  const outdated = () =>
    live.hold_number !== hold_number && "The line was held, drained or resumed meanwhile. Go back, and look again.";
  question("Resume the line?", "Resume", warning, { method: "POST", path: "resume", body: { hold_number } }, outdated);
}

const RULINGS = {
  done: ["Count it as done", "The operation was completed, by the machine or by hand. The part moves on."],
  repeat: ["Make it again", "The part stays on the machine, which starts the operation again at once."],
  scrap: ["Scrap it", "Take the part off the line first. A replacement joins the plan."],
};

/** @type {Record<string, string>} */
const STATES = { caught: "caught", deadlock: "in a deadlock", in_doubt: "in doubt", lifted_out: "lifted out" };

/** @param {Live} live @param {Alarm} alarm */
function about(live, { kind, job, machine, step }) {
  /** @param {object} ruling @returns {Change} */
  const ruled = (ruling) => ({
    method: "POST",
    path: route`parts/${job ?? ""}/resolve`,
    body: { ...ruling, machine, step, caught: kind === "caught" },
  });
  /** @param {Alarm} one */
  const stands = (one) => one.kind === kind && one.job === job && one.machine === machine && one.step === step;
  const outdated = () =>
    !live.alarms.some(stands) && `${job} is no longer ${STATES[kind]}. Go back, and look where it is.`;
  return { title: machine ? `${job} on ${machine}` : `${job}`, ruled, outdated };
}

/** The move that an alarm's carrier is making, if it has one. @param {Live} live @param {Alarm} alarm */
const moveIn = (live, alarm) => live.machines.find(({ name }) => name === alarm.machine)?.move;

/** @param {Move} move */
const rulingsOn = ({ from, to }) => ({
  ...RULINGS,
  done: ["It has arrived", `The part lies at ${to}, and the gripper is empty. Work goes on at once.`],
  repeat: ["It has not left", `The part lies at ${from}, and the gripper is empty. It is fetched again at once.`],
});

/** @param {Live} live @param {keyof typeof RULINGS} ruling @param {Alarm} alarm */
export function settle(live, ruling, alarm) {
  const move = moveIn(live, alarm);
  const [verb, explanation] = (move ? rulingsOn(move) : RULINGS)[ruling];
  const { title, ruled, outdated } = about(live, alarm);
  propose({
    title,
    verb,
    look: "Check",
    fields: [ruling === "scrap" && reasonField(live)],
    preview: (given) => ({ content: h("p", {}, explanation), change: ruled({ ruling, ...filled(given) }) }),
    outdated,
  });
}

/** @param {Live} live @param {Alarm} alarm */
export function settleByCount(live, alarm) {
  const [least, most] = alarm.good_between ?? [0, 0];
  const { title, ruled, outdated } = about(live, alarm);
  const hint = "All that this lot has at this step";
  propose({
    title,
    verb: "Confirm",
    look: "Check",
    fields: [{ name: "good", label: "Good pieces", type: "number", required: true, hint }],
    preview: (given) => {
      const good = Number(given.good);
      if (good < least || good > most) throw new Error(`It has from ${count(least)} to ${count(most)} good pieces.`);
      const content = h("p", {}, "The machine makes the rest of the lot, and starts at once.");
      return { content, change: ruled({ good }) };
    },
    outdated,
  });
}
