// Times and numbers for a reader. Moments come in the plant's zone and are shown so, whatever the viewer's.

export const DAY_MS = 86400000;
// Below how many seconds a duration is given in which two units.
const SCALES = [
  [600, 60, 1, "min", "s"],
  [2 * 86400, 3600, 60, "h", "min"],
  [Infinity, 86400, 3600, "days", "h"],
];

export function moment(iso, today, seconds = false) {
  if (!iso) return "–";
  const [day, time] = [iso.slice(0, 10), iso.slice(11, seconds ? 19 : 16)];
  if (day === today) return time;
  const near = Math.abs(Date.parse(day) - Date.parse(today)) < 6 * DAY_MS;
  const date = { weekday: "short", ...(near ? {} : { day: "numeric", month: "short" }), timeZone: "UTC" };
  return `${new Date(day).toLocaleDateString("en-GB", date)} ${time}`;
}

export const isDated = (text) => /^\d{4}-\d\d-\d\dT/.test(text);

// The supervisor's sentences are exact enough for a log: they have full moments, and the plan's own time.
export function plain(text, today) {
  return text.replace(/ \(time -?[\d.]+\)/g, "").replace(/\d{4}-\d\d-\d\dT[\d:.]+[+-]\d\d:\d\d/g, (iso) => moment(iso, today));
}

// As a person would type it.
export const typed = (text) => (isDated(text) ? text.slice(0, 19).replace("T", " ").replace(/:00$/, "") : text ?? "");

export function duration(seconds) {
  if (seconds < 9.95) return `${Number(seconds.toFixed(1))} s`;
  const [, large, small, ...names] = SCALES.find(([below]) => seconds < below);
  const whole = Math.round(seconds / small) * small;
  const counts = [Math.floor(whole / large), (whole % large) / small];
  return counts.flatMap((count, place) => (count ? [count, names[place]] : [])).join(" ");
}

export const count = (number) => number.toLocaleString("en-GB");
export const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);
export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
