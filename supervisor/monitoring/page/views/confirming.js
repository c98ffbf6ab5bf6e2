// A station's confirmations. Whatever is said about one names its part, and nothing is said that is no longer true.

import { ask, isUnanswered, made, route } from "../api.js";
import { filled, propose, reasonField } from "../dialogs.js";
import { button, h, messageOf } from "../dom.js";
import { logIn } from "../login.js";
import { count, moment } from "../words.js";

// A request names its part and step, so a repeat changes nothing. But the next operation can appear between
// the two halves of a double tap, so each must have been on the screen for this long.
const SEEN_MS = 1000;

/** The operation on the screen, and the press that was made for it.
 * @typedef {{machine: string, work: Work | null, since: number, press?: Press}} Shown
 * @typedef {{reject: boolean, change: Change, stage: "sent" | "lost" | "answered"}} Press */

/** @type {Shown | null} */
let shown = null;
/** Bad news about a part that has left. The buttons wait until someone has read it. */
let news = "";
/** Why the last press for the part on the screen did nothing. */
let refusal = "";

/** @param {Work | null} one @param {Work | null} other */
const isSame = (one, other) => one?.job === other?.job && one?.step === other?.step && one?.to === other?.to;

/** Notes what becomes of the part on the screen. @param {Machine} machine */
export function follow(machine) {
  const { name, work } = machine;
  if (shown?.machine === name && isSame(shown.work, work)) return;
  if (shown?.machine !== name) news = "";
  else if (shown.work?.job) explain(shown.work, shown.press, machine.confirmed);
  shown = { machine: name, work, since: performance.now() };
  refusal = "";
}

/** @param {string} job @param {boolean} rejected */
function contradiction(job, rejected) {
  return rejected
    ? `Someone else rejected ${job} first. It is scrap, and your Done did not count.`
    : `Someone else confirmed ${job} as done first. It counts as good, and your Reject did not count.`;
}

/** @param {Work} left @param {Press | undefined} press @param {Machine["confirmed"]} confirmed */
async function explain(left, press, confirmed) {
  const station = shown?.machine;
  if (confirmed?.job === left.job && (left.to || confirmed.step === left.step)) {
    const isOverruled = press?.stage === "lost" && press.reject !== confirmed.rejected;
    if (isOverruled) news = contradiction(left.job, confirmed.rejected);
    return;
  }
  /** @type {Part | null} */
  const part = await ask("GET", route`parts/${left.job}`).catch(() => null);
  const ruling = part?.rulings.findLast((one) => one.ruling === "scrap");
  if (ruling && shown?.machine === station) {
    news = `${left.job} was scrapped by ${ruling.by} at ${moment(ruling.at)}. Take it off the line.`;
  }
}

export function remark() {
  const read = () => {
    news = "";
  };
  const lost =
    shown?.press?.stage === "lost" &&
    `No answer about ${shown.work?.job || "the empty run"}. If it stays on this screen, press again: it is never counted twice.`;
  return [
    news && h("div", { class: "error remark", role: "alert" }, h("p", {}, news), button("OK", read)),
    (lost || refusal) && h("p", { class: "error", role: "alert" }, lost || refusal),
  ];
}

/** @param {Machine} machine */
export function last({ confirmed }) {
  if (!confirmed) return null;
  const { job, good, scrap, rejected } = confirmed;
  const verdict = good + scrap > 1 ? `${count(good)} good, ${count(scrap)} scrap` : rejected ? "rejected" : "done";
  return ["Last confirmed: ", h("strong", {}, job), " ", h("span", { class: rejected ? "bad" : "good" }, verdict)];
}

/** @param {string} name @param {Work} work @param {object} said @returns {Change} */
function confirmation(name, { job, step, to }, said) {
  return { method: "POST", path: route`machines/${name}/confirm`, body: { job: job || null, step, to, ...said } };
}

/** @param {Shown} mine @param {boolean} reject */
async function confirm(mine, reject) {
  const { machine, work, press: before } = mine;
  if (!work || (before && before.stage !== "lost")) return;
  const choice = /** @type {HTMLSelectElement | null} */ (document.getElementById("reject-reason"));
  const said = { reject, reason: (reject && choice?.value) || null };
  const change = before?.reject === reject ? before.change : confirmation(machine, work, said);
  /** @type {Press} */
  const press = { reject, change, stage: "sent" };
  [mine.press, refusal] = [press, ""];
  try {
    const { rejected } = await made(change);
    press.stage = "answered";
    if (rejected !== reject) news = contradiction(work.job, rejected);
  } catch (error) {
    press.stage = "lost";
    if (isUnanswered(error)) return;
    mine.press = undefined;
    const words = `${work.job || "The empty run"} was not confirmed: ${messageOf(error)}`;
    if (shown === mine) refusal = words;
    else news ||= words;
  }
}

/** It is chosen before Reject is pressed, and is empty again for the next part. @param {Live} live @param {Machine} machine */
export function reasonChoice({ reasons }, { manual, lot, work }) {
  if (!manual || lot || !work || !reasons.length) return null;
  const options = [
    h("option", { value: true }, "Reason for a reject"),
    reasons.map((name) => h("option", { value: name }, name)),
  ];
  const attributes = {
    id: "reject-reason",
    class: "for-line",
    "aria-label": "Reason for a reject",
    "data-key": work.job,
  };
  return h("select", attributes, options);
}

/** @param {Live} live @param {Machine} machine */
export function buttons(live, machine) {
  const [mine, { name, lot, work }] = [shown, machine];
  if (!mine) return null;
  const isLive = !document.body.classList.contains("stale");
  const isFree = !mine.press || mine.press.stage === "lost";
  const isSeen = !news && performance.now() - mine.since > SEEN_MS;
  const disabled = !(work && machine.state === "running" && isLive && isFree && isSeen);
  /** @param {string} id @param {string} label @param {() => unknown} onclick */
  const large = (id, label, onclick) => h("button", { id, class: "for-line", disabled, onclick }, label);
  if (machine.kind === "carrier") {
    return [
      large("part-done", "✓ It is there", () => confirm(mine, false)),
      button("Log in to confirm moves", logIn, "visitor"),
    ];
  }
  return [
    large("part-done", lot ? "✓ The rest is good" : "✓ Done", () => confirm(mine, false)),
    // One tap must not scrap a whole lot.
    lot && work
      ? large("part-count", "Count", () => report(live, name, work, lot))
      : large("part-reject", "× Reject", () => confirm(mine, true)),
    button("Log in to confirm parts", logIn, "visitor"),
  ];
}

/** @param {Live} live @param {string} name @param {Work} work @param {NonNullable<Machine["lot"]>} lot */
function report(live, name, work, lot) {
  const totals = { type: "number", required: true, hint: "So far, in all" };
  /** @param {Machine} machine */
  const stands = (machine) => machine.name === name && isSame(machine.work, work);
  const counts = () => JSON.stringify(live.machines.find(stands)?.lot);
  const before = counts();
  propose({
    title: `${work.job} at ${name}`,
    verb: "Confirm",
    look: "Check",
    fields: [
      { name: "good", label: "Good", value: lot.good, ...totals },
      { name: "scrap", label: "Scrap", value: lot.scrap, ...totals },
      reasonField(live),
    ],
    preview: (given) => {
      const [good, scrap] = [Number(given.good), Number(given.scrap)];
      const left = lot.pieces - good - scrap;
      if (left < 0) throw new Error(`That is ${count(-left)} more than the lot of ${count(lot.pieces)} has.`);
      const words = left ? `That leaves ${count(left)} to make.` : "That is the whole lot, and ends it here.";
      const change = confirmation(name, work, { ...(scrap > lot.scrap && filled(given)), good, scrap });
      return { content: h("p", { class: "lead" }, words), change };
    },
    outdated: () => counts() !== before && `Someone has counted ${work.job} meanwhile. Go back, and look again.`,
  });
}
