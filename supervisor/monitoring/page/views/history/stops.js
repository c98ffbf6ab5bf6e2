// The stops of some days. Each can be given its reason and a note.

import { ask, route } from "../../api.js";
import { propose, reasonField } from "../../dialogs.js";
import { button, h, table } from "../../dom.js";
import { moment } from "../../words.js";
import { causeInWords, timeIn } from "./cards.js";
import { addressOf } from "./span.js";

const MOST = 30;

/** One more than is shown, to know whether there are more. @param {Span} span @returns {Promise<PastStop[]>} */
export async function fetchedFor({ from, to, unexplained }) {
  const path = route`stops?from=${from}&to=${to}&unexplained=${String(unexplained)}&newest=true&limit=${MOST + 1}`;
  return (await ask("GET", path)).stops;
}

/** @param {Past} past @param {Live} live */
export function drawn({ span, summary, stops }, live) {
  const time = timeIn(summary);
  const rows = stops.slice(0, MOST).map((stop) => ({
    key: stop.id,
    cells: [
      [h("strong", {}, stop.machine), h("small", {}, causeInWords(stop))],
      moment(stop.start),
      [time(stop.time), !stop.end && " so far"],
      [h("strong", {}, stop.reason ?? "–"), stop.planned && " (planned)", h("small", {}, stop.note)],
      h(
        "div",
        { class: "buttons" },
        button(stop.reason ? "Change" : "Say why", () => explain(stop, live), "for-line"),
      ),
    ],
  }));
  const other = addressOf({ ...span, unexplained: !span.unexplained });
  return h(
    "section",
    { class: "card", id: "stops" },
    h(
      "div",
      { class: "heading" },
      h("h2", {}, span.unexplained ? "Stops without a reason" : "Stops"),
      h("a", { class: "button", href: other }, span.unexplained ? "Show all" : "Only without a reason"),
    ),
    table(["Machine", "From", "#Stood", "Reason", ""], rows, "None."),
    stops.length > MOST && h("small", {}, `These are the last ${MOST}. Choose fewer days for others, or take the CSV.`),
  );
}

/** @param {PastStop} stop @param {Live} live */
function explain(stop, live) {
  propose({
    title: `Why did ${stop.machine} stand from ${moment(stop.start)}?`,
    look: "Check",
    verb: "Save",
    fields: [reasonField(live, stop.reason ?? ""), { name: "note", label: "Note", value: stop.note }],
    preview: ({ reason, note }) => ({
      content: h(
        "p",
        {},
        reason ? `It stood for: ${reason}. ` : "It has no reason. ",
        "The figures of its day follow. The report of a shift that is over stays as it is.",
      ),
      change: {
        method: "PATCH",
        path: `stops/${stop.id}`,
        body: { reason: reason || null, note: note || null },
        headers: { "If-Match": stop.etag },
        ifStale: "Someone has changed this stop meanwhile, and nothing was saved. Go back, and look at it again.",
      },
    }),
  });
}
