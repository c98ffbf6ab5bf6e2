// The plan's chart. The server draws it, and escapes every name in it.

import { element } from "../dom.js";

let wish = {}; // {span, start} in seconds, or {whole}. Empty follows now.
let shown = null;

// In sixteenths of the page's type size, so the chart grows with it; rounded, so that pages share drawings.
function width() {
  const scale = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
  return 20 * Math.round(element("chart").clientWidth / scale / 20);
}

export const query = () => ({ width: width(), ...wish, have: shown?.key ?? "" });

export function take(chart) {
  shown = chart;
  if (!chart.svg) return;
  element("chart").replaceChildren(new DOMParser().parseFromString(chart.svg, "image/svg+xml").documentElement);
}

export function moveNow(now) {
  const marker = element("now");
  if (!marker) return;
  const share = now === null ? -1 : (now - shown.start) / shown.span;
  const [left, right] = [Number(marker.dataset.left), Number(marker.dataset.right)];
  marker.setAttribute("visibility", share >= 0 && share <= 1 ? "visible" : "hidden");
  marker.setAttribute("transform", `translate(${(left + share * (right - left)).toFixed(1)})`);
}

function zoom(factor, { start, span }) {
  const zoomed = { span: span * factor };
  return "start" in wish ? { ...zoomed, start: start + (span - zoomed.span) / 2 } : zoomed;
}

const MOVES = {
  earlier: ({ start, span }) => ({ span, start: start - span / 2 }),
  later: ({ start, span }) => ({ span, start: start + span / 2 }),
  out: (view) => zoom(2, view),
  in: (view) => zoom(0.5, view),
  follow: () => ({}),
  whole: () => ({ whole: 1 }),
};

export function onMove(redraw) {
  for (const [id, move] of Object.entries(MOVES)) {
    element(id).onclick = () => {
      if (!shown) return;
      wish = move(shown);
      element("follow").setAttribute("aria-pressed", !("start" in wish || wish.whole));
      element("whole").setAttribute("aria-pressed", Boolean(wish.whole));
      redraw();
    };
  }
}
