// The past: some days, as in #history/2027-05-03..2027-05-09, or one shift, as in #history/12.

import { element, render } from "../dom.js";
import { Loaded } from "../lists.js";
import * as days from "./history/days.js";
import * as shift from "./history/shift.js";
import { navigation, spanOf } from "./history/span.js";

export const RELOAD_MS = 30000;

/** @param {string} subject */
const isShift = (subject) => /^\d+$/.test(subject);

const ofShift = new Loaded(shift.fetchedFor);
const ofDays = new Loaded(days.fetchedFor);

/** @param {string} subject */
export const load = (subject) => (isShift(subject) ? ofShift : ofDays).load(subject);

/** @param {Live} live @param {string} subject */
export function show(live, subject) {
  const content = isShift(subject)
    ? ofShift.shown(subject, shift.drawn)
    : [navigation(spanOf(subject)), ofDays.shown(subject, (past) => days.drawn(past, live))];
  render(element("view-history"), content);
}
