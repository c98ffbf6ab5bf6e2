// Times and numbers for a reader. Moments come in the plant's zone and are shown so, whatever the viewer's.

export const DAY_MS = 86400000;
/** Below how many seconds a duration is given in which two units. @type {[number, number, number, ...string[]][]} */
const SCALES = [
  [600, 60, 1, "min", "s"],
  [2 * 86400, 3600, 60, "h", "min"],
  [Infinity, 86400, 3600, "days", "h"],
];

/** The plant's date, as 2027-05-03. The page keeps it true. */
export const calendar = { today: "" };

/** A weekday stands for the days around today. Any other day has its whole date.
 * @param {string | null | undefined} iso */
export function moment(iso, today = calendar.today, seconds = false) {
  if (!iso) return "–";
  const [day, time] = [iso.slice(0, 10), iso.slice(11, seconds ? 19 : 16)];
  if (day === today) return time;
  const daysAway = (Date.parse(day) - Date.parse(today)) / DAY_MS;
  const [weekday, date, month, year] = new Date(day).toUTCString().split(/,? /);
  return daysAway >= -1 && daysAway < 6 ? `${weekday} ${time}` : `${weekday} ${Number(date)} ${month} ${year} ${time}`;
}

/** @param {string} text */
export const isDated = (text) => /^\d{4}-\d\d-\d\dT/.test(text);

/**
 * The supervisor's sentences are written for a log and a shell too. This leaves out what is of no use on the floor:
 * commands, flags, folders, job numbers, seconds and the plan's own time.
 * @param {string} text
 */
export function plain(text, today = calendar.today) {
  return text
    .replace(/ \(time -?[\d.]+\)| \(number \d+, standing order\)/g, "")
    .replace(/ \(number \d+, /g, " (")
    .replace(/; [^;\n]*`fms [^;\n]*/g, "")
    .replace(/(^|\s)--(?=[a-z])|`/g, "$1")
    .replace(/(^|\s)\/(?:[^/:;\n]+\/)+(?=[^/:;\n]+\.\w+\b)/g, "$1")
    .replace(/\b(?:first|last)_day\b|\bfrom_step\b/g, (name) => name.replace("_", " "))
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+[+-]\d\d:\d\d/g, (iso) => moment(iso, today))
    .replace(/\b\w{3} (\d{4}-\d\d-\d\d \d\d:\d\d):\d\d/g, (_, dated) => moment(dated, today))
    .replace(/\b((?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) \d\d:\d\d):\d\d/g, "$1");
}

/** A moment as a person would type it. @param {string | null} iso */
export const typed = (iso) => (iso ? iso.slice(0, 16).replace("T", " ") : "");

/** A length as a person would type it, and exactly. @param {number} seconds */
export function typedLength(seconds) {
  const counts = { h: Math.floor(seconds / 3600), min: Math.floor(seconds / 60) % 60, s: +(seconds % 60).toFixed(6) };
  const units = Object.entries(counts).filter(([, number]) => number);
  return units.map(([unit, number]) => `${number}${unit}`).join(" ");
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 9.95) return `${Number(seconds.toFixed(1))} s`;
  const [, large, small, ...names] = SCALES.find(([below]) => seconds < below) ?? SCALES[0];
  const whole = Math.round(seconds / small) * small;
  const counts = [Math.floor(whole / large), (whole % large) / small];
  return counts.flatMap((count, place) => (count ? [count, names[place]] : [])).join(" ");
}

/** @param {number} number */
export const count = (number) => number.toLocaleString("en-GB");

/** @param {number | null} share */
export const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);

/** @param {number} number @param {string} noun */
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
