// What came of a press. No notice outlasts its truth: each goes when its cause has, or else after a while.

import { isUnanswered, made } from "./api.js";
import { element, messageOf, render } from "./dom.js";
import { plain } from "./words.js";

const NEWS_MS = 5000;
const ERROR_MS = 15000;

let isOver = () => true;

/** @param {string} text @param {string} style @param {() => boolean} until */
function show(text, style, until) {
  element("notice").className = style;
  render(element("notice"), text);
  isOver = until;
}

/** @param {number} ms */
function after(ms) {
  const end = performance.now() + ms;
  return () => performance.now() > end;
}

/** @param {string} text */
export const tell = (text) => show(plain(text), "", after(NEWS_MS));

/** @param {unknown} error */
export const warn = (error, until = after(ERROR_MS)) => show(messageOf(error), "error", until);

export const dismiss = () => render(element("notice"));

export function withdrawOutdatedNotice() {
  if (isOver()) dismiss();
}

/**
 * For a change that needs no question. If its reply is lost, `ifLost` stands until the page sees `isDone`.
 * @param {Change} change @param {string} ifLost @param {() => boolean} isDone
 */
export async function atOnce(change, ifLost, isDone) {
  try {
    tell((await made(change)).message);
  } catch (error) {
    if (isUnanswered(error)) warn(`No answer from the supervisor. ${ifLost}`, isDone);
    else warn(error);
  }
}
