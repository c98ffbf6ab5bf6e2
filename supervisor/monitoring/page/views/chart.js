// The plan's chart. The server draws it, and escapes every name in it.

import { address, element } from "../dom.js";

const DRAG_PX = 6;

/** @typedef {{start?: number, span?: number, whole?: number}} Wish In seconds. Without a start it follows now. */

/** @type {Wish} */
let wish = {};
/** @type {Drawing | null} */
let shown = null;
let sought = "";

// The chart is drawn in sixteenths of the page's type size, so it grows with that.
const scale = () => parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;

/** Sizes are rounded, so that pages share drawings. @param {string} order The one that is sought, if any. */
export function query(order) {
  if (order !== sought) choose({});
  sought = order;
  const [chart, views] = [element("chart"), element("views")];
  const below = views.getBoundingClientRect().bottom - chart.getBoundingClientRect().top - views.scrollTop;
  const width = 20 * Math.round(chart.clientWidth / scale() / 20);
  const height = 10 * Math.floor((below / scale() - 24) / 10);
  const asked = { width, height, ...wish, ...(order && { order }), have: shown?.key ?? "" };
  return Object.entries(asked).map(([name, value]) => [name, String(value)]);
}

/** @param {Drawing} chart */
export function take(chart) {
  shown = chart;
  if (!chart.svg) return;
  element("chart").replaceChildren(new DOMParser().parseFromString(chart.svg, "image/svg+xml").documentElement);
}

function edges() {
  const { left, right } = element("now").dataset;
  return [Number(left), Number(right)];
}

/** @param {number | null} now */
export function moveNow(now) {
  const marker = document.getElementById("now");
  if (!marker || !shown) return;
  const share = now === null ? -1 : (now - shown.start) / shown.span;
  const [left, right] = edges();
  marker.setAttribute("visibility", share >= 0 && share <= 1 ? "visible" : "hidden");
  marker.setAttribute("transform", `translate(${(left + share * (right - left)).toFixed(1)})`);
}

/** @param {Wish} chosen */
function choose(chosen) {
  wish = chosen;
  element("follow").setAttribute("aria-pressed", String(!("start" in wish || wish.whole)));
  element("whole").setAttribute("aria-pressed", String(Boolean(wish.whole)));
}

/** The middle stays where it is, or comes to the order that is sought. @param {number} factor @param {Drawing} view */
function zoom(factor, { start, span, sought }) {
  if (!sought && !("start" in wish)) return { span: span * factor };
  const [first, last] = sought ?? [-Infinity, Infinity];
  const middle = Math.min(Math.max(start + span / 2, first), last);
  return { span: span * factor, start: middle - (span * factor) / 2 };
}

/** @type {Record<string, (view: Drawing) => Wish>} */
const MOVES = {
  earlier: ({ start, span }) => ({ span, start: start - span / 2 }),
  later: ({ start, span }) => ({ span, start: start + span / 2 }),
  out: (view) => zoom(2, view),
  in: (view) => zoom(0.5, view),
  // With an order sought, no span would mean that order's own.
  follow: ({ span, sought }) => (sought ? { span } : {}),
  whole: () => ({ whole: 1 }),
};

/** A drag pans the chart, and a tap on a bar leads to its order. @param {PointerEvent} down @param {() => void} redraw */
function grab(down, redraw) {
  if (!shown || down.button !== 0) return;
  const [chart, { start, span }, [left, right]] = [element("chart"), shown, edges()];
  const order = down.target instanceof Element && down.target.closest("[data-order]")?.getAttribute("data-order");
  let isDrag = false;
  chart.setPointerCapture(down.pointerId);
  chart.onpointermove = ({ clientX }) => {
    isDrag ||= Math.abs(clientX - down.clientX) > DRAG_PX;
    if (!isDrag) return;
    choose({ span, start: start - (span * (clientX - down.clientX)) / scale() / (right - left) });
    redraw();
  };
  chart.onpointerup = () => !isDrag && order && location.assign(address("order", order));
  chart.onlostpointercapture = () => Object.assign(chart, { onpointermove: null, onpointerup: null });
}

/** @param {() => void} redraw */
export function onMove(redraw) {
  element("chart").onpointerdown = (down) => grab(down, redraw);
  for (const [id, move] of Object.entries(MOVES)) {
    element(id).onclick = () => {
      if (shown) choose(move(shown));
      redraw();
    };
  }
}
