// Shows what the server sends. Names from files reach the page only as text, or inside the escaped chart.

const POLL_MS = 500;
const SILENCE_MS = 4000;

const element = (id) => document.getElementById(id);

let wish = {}; // The chart's view: {span, start} in seconds, or {whole}. Empty follows now.
let live = null;
let heardAt = performance.now();
let timer = null;
let request = null;

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Rows are kept and not rebuilt, so that selected text and screen readers are left in peace.
function fill(list, template, rows) {
  while (list.children.length > rows.length) list.lastElementChild.remove();
  while (list.children.length < rows.length) list.append(template.content.firstElementChild.cloneNode(true));
  rows.forEach((row, position) => {
    const item = list.children[position];
    if (row.state) item.dataset.state = row.state;
    for (const node of item.querySelectorAll("[data-field]")) setText(node, row[node.dataset.field]);
  });
}

function show() {
  for (const id of ["line", "state", "notes", "clock", "late", "finish", "left", "makespan", "quality", "revision"]) {
    setText(element(id), live[id]);
  }
  element("state").dataset.state = live.state;
  setText(element("parts"), `${live.done} of ${live.total}`);
  element("progress").value = live.total ? live.done / live.total : 0;
  fill(element("alarms"), element("alarm"), live.alarms);
  fill(element("machines"), element("machine"), live.machines);
  if (live.chart.svg) {
    const drawing = new DOMParser().parseFromString(live.chart.svg, "image/svg+xml");
    element("chart").replaceChildren(drawing.documentElement);
  }
}

function ageText(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

// Runs on its own timer, so that a request that hangs cannot keep the page looking live.
function tick() {
  if (!live) return;
  const silence = performance.now() - heardAt;
  const age = live.age + silence / 1000;
  const stale = live.stale || silence > SILENCE_MS;
  document.body.classList.toggle("stale", stale);
  const title = stale ? "NOT LIVE" : `${live.alarms.length ? "▲ " : ""}${live.state}`;
  setText(document.querySelector("title"), `${title} · ${live.line}`);
  if (stale) {
    const cause = silence > SILENCE_MS ? "No answer from the supervisor." : "The supervisor has stopped reporting.";
    setText(element("stale-cause"), `${cause} This picture is ${ageText(age)} old.`);
  }
  moveNow(live.now === null ? null : live.now + (live.stale ? 0 : Math.min(age, 1.5) * live.speed));
}

function moveNow(now) {
  const marker = element("now");
  if (!marker) return;
  const share = now === null ? -1 : (now - live.chart.start) / live.chart.span;
  const [left, right] = [Number(marker.dataset.left), Number(marker.dataset.right)];
  marker.setAttribute("visibility", share >= 0 && share <= 1 ? "visible" : "hidden");
  marker.setAttribute("transform", `translate(${(left + share * (right - left)).toFixed(1)})`);
}

// In sixteenths of the page's type size, so the chart grows with it; rounded, so that pages share drawings.
function chartWidth() {
  const scale = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
  return 20 * Math.round(element("chart").clientWidth / scale / 20);
}

async function poll() {
  clearTimeout(timer);
  request?.abort();
  const mine = (request = new AbortController());
  const deadline = setTimeout(() => mine.abort(), 2 * SILENCE_MS);
  try {
    const query = new URLSearchParams({ width: chartWidth(), ...wish, have: live?.chart.key ?? "" });
    const response = await fetch(`page/live?${query}`, { signal: mine.signal });
    if (response.ok) {
      live = await response.json();
      heardAt = performance.now();
      show();
      tick();
    }
  } catch {
    // Silence is what tick() reports.
  }
  clearTimeout(deadline);
  if (request === mine) timer = setTimeout(poll, POLL_MS);
}

function zoom(factor, { start, span }) {
  const zoomed = { span: span * factor };
  return "start" in wish ? { ...zoomed, start: start + (span - zoomed.span) / 2 } : zoomed;
}

const moves = {
  earlier: ({ start, span }) => ({ span, start: start - span / 2 }),
  later: ({ start, span }) => ({ span, start: start + span / 2 }),
  out: (view) => zoom(2, view),
  in: (view) => zoom(0.5, view),
  follow: () => ({}),
  whole: () => ({ whole: 1 }),
};
for (const [id, move] of Object.entries(moves)) {
  element(id).addEventListener("click", () => {
    if (!live) return;
    wish = move(live.chart);
    element("follow").setAttribute("aria-pressed", !("start" in wish || wish.whole));
    element("whole").setAttribute("aria-pressed", Boolean(wish.whole));
    poll();
  });
}

document.addEventListener("visibilitychange", poll);
setInterval(tick, 100);
poll();
