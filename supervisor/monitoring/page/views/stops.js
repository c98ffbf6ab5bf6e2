// Why a machine stands, or stood: one touch at its screen gives the reason.

import { ask, route } from "../api.js";
import { button, h } from "../dom.js";
import { Loaded } from "../lists.js";
import { logIn } from "../login.js";
import { atOnce } from "../notices.js";
import { calendar, DAY_MS, duration, moment } from "../words.js";

export const RELOAD_MS = 2000;
// The next stop's question takes the last one's place, and the second half of a double tap must not answer it.
const SEEN_MS = 700;

/** @type {Record<string, string>} */
const CAUSES = {
  not_ready: "not ready",
  link: "no link",
  doubt: "a part in doubt",
  hold: "held",
  journal: "no journal",
};

/** The newest that has no reason, since yesterday. Older ones are explained under History.
 * @type {Loaded<Stop | null>} */
const unexplained = new Loaded(async (name) => {
  const since = new Date(Date.parse(calendar.today) - DAY_MS).toISOString().slice(0, 10);
  return (
    (await ask("GET", route`stops?machine=${name}&from=${since}&unexplained=true&newest=true&limit=1`)).stops[0] ?? null
  );
});

export const load = unexplained.load;

let asked = { id: 0, since: 0 };

/** @param {Live} live @param {Machine} machine */
export function question(live, { name }) {
  const stop = unexplained.of(name);
  if (!stop || !live.reasons.length) return null;
  if (asked.id !== stop.id) asked = { id: stop.id, since: performance.now() };
  const disabled = performance.now() - asked.since < SEEN_MS;
  const cause = stop.fault_code ? `fault ${stop.fault_code}` : (CAUSES[stop.cause] ?? stop.cause);
  const when = stop.end
    ? `did it stand for ${duration(stop.time * live.unit)} from ${moment(stop.start)}`
    : `has it stood since ${moment(stop.start)}`;
  /** @param {string} reason */
  const give = (reason) => {
    const ifStale = "Someone has given this stop its reason meanwhile. It can be changed under History.";
    const change = {
      method: "PATCH",
      path: `stops/${stop.id}`,
      body: { reason },
      headers: { "If-Match": stop.etag },
      ifStale,
    };
    asked.since = Infinity;
    atOnce(change, "If the question stays, answer it again.", () => unexplained.of(name)?.id !== stop.id).then(() => {
      if (asked.id === stop.id) asked.since = performance.now();
    });
  };
  return h(
    "section",
    { id: "stop", class: "card", "data-key": stop.id },
    h("h2", {}, `Why ${when} (${cause})?`),
    h(
      "div",
      { class: "buttons" },
      live.reasons.map((reason) => h("button", { class: "for-line", disabled, onclick: () => give(reason) }, reason)),
      button("Log in to say why", logIn, "visitor"),
    ),
  );
}
