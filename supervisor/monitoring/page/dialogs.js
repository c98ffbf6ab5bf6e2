// Forms, questions and notices. Live updates never touch these, so nothing that is being typed is lost.

import { element, errorText, h, render } from "./dom.js";
import { plain } from "./words.js";

// The second half of a double tap must not confirm what the first has brought up.
const DOUBLE_TAP_MS = 500;
const NOTICE_MS = 6000;

let noticeTimer = null;

// An error stays until it is tapped, or the next notice comes.
export function tell(text, isError = false) {
  const notice = element("notice");
  clearTimeout(noticeTimer);
  notice.className = isError ? "error" : "";
  notice.onclick = () => render(notice);
  render(notice, isError ? text : plain(text));
  if (!isError) noticeTimer = setTimeout(notice.onclick, NOTICE_MS);
}

export async function told(request, isBadNews = () => false) {
  try {
    const answer = await request;
    tell(answer.message, isBadNews(answer));
    return true;
  } catch (error) {
    tell(error.message, true);
    return false;
  }
}

// `preview` gives what the change would lead to, and only what was previewed can be confirmed.
// Both get the fields' values. Without fields, the preview comes by itself.
// `outdated` says why the proposal no longer applies, once that is so.
export function propose(id, { title, verb, values = {}, preview, commit, outdated = () => false }) {
  const dialog = element(id);
  const [form, fields, outcome, back, show, confirm] = ["form", "fieldset", ".outcome", ".back", ".preview", ".confirm"]
    .map((selector) => dialog.querySelector(selector));
  const inputs = [...(fields?.elements ?? [])];
  const valueOf = (input) => (input.type === "checkbox" ? input.checked : input.value.trim());
  let previewed = null;
  let isSending = false;

  // Returns whether what begins now is still what the dialog is about.
  function begin(...content) {
    const turn = (dialog.turn = {});
    confirm.disabled = true;
    render(outcome, content);
    return () => dialog.turn === turn;
  }

  async function look() {
    const isCurrent = begin(h("p", { class: "empty" }, "Working it out…"));
    const given = Object.fromEntries(inputs.map((input) => [input.name, valueOf(input)]));
    try {
      const content = await preview(given);
      if (isCurrent()) render(outcome, content);
      await new Promise((resolve) => setTimeout(resolve, DOUBLE_TAP_MS));
      if (isCurrent()) [previewed, confirm.disabled] = [given, false];
    } catch (error) {
      if (isCurrent()) render(outcome, errorText(error));
    }
  }

  confirm.onclick = async () => {
    const isCurrent = begin([...outcome.querySelectorAll(":scope > :not(.error)")]);
    isSending = true;
    try {
      tell((await commit(previewed)).message);
      if (isCurrent()) dialog.close();
    } catch (error) {
      if (isCurrent()) {
        outcome.append(errorText(error));
        confirm.disabled = false;
      } else tell(error.message, true);
    }
    isSending = false;
  };
  // For good: the same alarm, if it comes again, is another question.
  dialog.review = () => {
    const cause = !isSending && outdated();
    if (cause) begin(errorText(new Error(cause)));
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    look();
  };
  form.oninput = () => begin();
  dialog.onclose = () => dialog.open || begin();
  back.onclick = () => dialog.close();
  for (const input of inputs) input[input.type === "checkbox" ? "checked" : "value"] = values[input.name] ?? "";
  render(dialog.querySelector("h2"), title);
  render(confirm, verb);
  if (show) begin();
  else look();
  if (!dialog.open) dialog.showModal();
}

export function question(title, verb, explanation, commit, outdated = undefined) {
  const preview = typeof explanation === "string" ? () => h("p", {}, explanation) : explanation;
  propose("question-dialog", { title, verb, preview, commit, outdated });
}

export function withdrawOutdated() {
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.review?.();
}

export function offer(select, choices) {
  select.replaceChildren(...choices.map(([value, label]) => h("option", { value }, label)));
}
