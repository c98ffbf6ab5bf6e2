// Forms and questions. Live updates never touch these, so nothing that is being typed is lost.

import { Failure, hasStatus, isUnanswered, made } from "./api.js";
import { button, element, errorText, h, render } from "./dom.js";
import { tell, warn } from "./notices.js";

// The second half of a double tap must not confirm what the first has brought up.
const DOUBLE_TAP_MS = 500;
const LOST = "No answer from the supervisor, so this may or may not be done. Send it again: it is never done twice.";
const CHANGED = "The line has moved on since you looked, and nothing was done. This is how it stands now:";

const dialog = /** @type {HTMLDialogElement} */ (element("dialog"));

/** @type {Question | null} */
let open = null;

/** Only what was previewed can be confirmed. Without fields, the preview comes by itself. */
class Question {
  /** @type {Preview | null} */
  previewed = null;
  /** @type {"asking" | "ready" | "sending" | "unanswered" | "withdrawn"} */
  stage = "asking";
  turn = 0;

  /** @param {Proposal} proposal */
  constructor(proposal) {
    this.proposal = proposal;
    const fields = (proposal.fields ?? []).filter((field) => field !== false);
    this.hasFields = fields.length > 0;
    this.fields = /** @type {HTMLFieldSetElement} */ (h("fieldset", {}, fields.map(input)));
    this.outcome = h("div", { class: "outcome", role: "status" });
    this.buttons = h("div", { class: "buttons" });
    /** @param {Event} event */
    const onsubmit = (event) => {
      event.preventDefault();
      this.look();
    };
    this.form = h(
      "form",
      { autocomplete: "off", onsubmit, oninput: () => this.stage === "withdrawn" || this.enter("asking") },
      h("h2", { id: "dialog-title" }, proposal.title),
      h("div", { class: "body" }, this.fields, this.outcome),
      this.buttons,
    );
  }

  /** Returns whether what begins now is still what the dialog is about.
   * @param {Question["stage"]} stage @param {Child[]} content */
  enter(stage, ...content) {
    const { verb, look = this.hasFields ? "Show the cost" : "Look again" } = this.proposal;
    const turn = ++this.turn;
    const isSent = stage === "sending" || stage === "unanswered";
    const canConfirm = stage === "ready" || stage === "unanswered";
    const hasFailed = stage === "asking" && content.some((one) => one instanceof Element && one.matches(".error"));
    this.stage = stage;
    this.fields.disabled = isSent;
    render(this.outcome, content);
    render(
      this.buttons,
      button("Back", () => dialog.close(), "back"),
      h("button", { hidden: !(this.hasFields || hasFailed), disabled: isSent || stage === "withdrawn" }, look),
      h(
        "button",
        { type: "button", class: "primary", disabled: !canConfirm, onclick: () => this.confirm() },
        stage === "unanswered" ? "Send it again" : verb,
      ),
    );
    (this.outcome.querySelector(".error") ?? this.outcome).scrollIntoView({ block: "nearest" });
    return () => open === this && this.turn === turn;
  }

  /** @param {Child} why Why it is asked again, if it is. */
  async look(why = null) {
    // This comes first, since the fields are disabled while a change is sent, and a form leaves those out.
    let isCurrent = this.enter("asking", h("p", { class: "empty" }, "Working it out…"));
    const entries = [...new FormData(/** @type {HTMLFormElement} */ (this.form))];
    const given = Object.fromEntries(entries.map(([name, value]) => [name, String(value).trim()]));
    try {
      const previewed = await this.proposal.preview(given);
      if (!isCurrent()) return;
      this.previewed = previewed;
      isCurrent = this.enter("asking", h("div", {}, why, previewed.content));
      await new Promise((resolve) => setTimeout(resolve, DOUBLE_TAP_MS));
      if (isCurrent()) this.enter("ready", this.shown());
    } catch (error) {
      if (isCurrent()) this.enter("asking", errorText(error));
    }
  }

  shown() {
    return this.outcome.querySelector(":scope > div")?.cloneNode(true);
  }

  async confirm() {
    if (!this.previewed) return;
    const wasLost = this.stage === "unanswered";
    const isCurrent = this.enter("sending", this.shown());
    try {
      tell((await made(this.previewed.change)).message);
      if (isCurrent()) dialog.close();
    } catch (error) {
      if (!isCurrent()) warn(error);
      else if (isUnanswered(error)) this.enter("unanswered", this.shown(), errorText(LOST));
      // The same request must go again once the operator has logged in, as the first may have arrived.
      else if (hasStatus(error, 401)) this.enter(wasLost ? "unanswered" : "ready", this.shown(), errorText(error));
      else if (error instanceof Failure && error.hasNewCost) this.look(h("p", { class: "changed" }, CHANGED));
      else this.enter("asking", errorText(error));
    }
  }

  // For good: the same alarm, if it comes again, is another question. One's own change outdates nothing.
  review() {
    const cause = (this.stage === "asking" || this.stage === "ready") && this.proposal.outdated?.();
    if (cause) this.enter("withdrawn", errorText(cause));
  }
}

/** @param {Field} field */
function input({ name, label, value, hint, type = "text", choices, required, readOnly, numeric, onlyWith }) {
  const style = onlyWith && `only-with-${onlyWith}`;
  if (type === "checkbox") {
    const box = h("input", { name, type, value: "yes", checked: Boolean(value) });
    return h("label", { class: "check" }, box, label);
  }
  const options = choices?.map(([choice, words]) =>
    h("option", { value: choice || true, selected: choice === (value ?? "") }, words),
  );
  const typing = { type, value, readonly: readOnly, inputmode: numeric && "numeric", autocapitalize: "off" };
  const control = options ? h("select", { name, required }, options) : h("input", { name, required, ...typing });
  return h("label", { class: style }, label, control, hint && h("small", {}, hint));
}

/** @param {Proposal} proposal */
export function propose(proposal) {
  open = new Question(proposal);
  dialog.replaceChildren(open.form);
  open.enter("asking");
  if (!dialog.open) dialog.showModal();
  if (!open.hasFields) open.look();
}

/**
 * A proposal whose preview is one sentence.
 * @param {string} title @param {string} verb @param {string} explanation @param {Change} change
 * @param {Proposal["outdated"]} [outdated]
 */
export function question(title, verb, explanation, change, outdated) {
  propose({ title, verb, preview: () => ({ content: h("p", {}, explanation), change: { ...change } }), outdated });
}

export const withdrawOutdatedQuestion = () => open?.review();

/** @param {string[]} names @returns {[string, string][]} */
export const choicesOf = (names) => names.map((name) => [name, name]);

/** A list of the plant's reasons, if it has any. @param {Live} live @returns {Field | false} */
export function reasonField(live, value = "") {
  const choices = choicesOf([...new Set([...live.reasons, value])].filter(Boolean));
  return choices.length > 0 && { name: "reason", label: "Reason", value, choices: [["", "none"], ...choices] };
}

/** Without the fields that were left empty. @param {Given} given */
export const filled = (given) => Object.fromEntries(Object.entries(given).filter(([, value]) => value));

dialog.onclose = () => {
  if (dialog.open) return;
  open = null;
  dialog.replaceChildren();
};
