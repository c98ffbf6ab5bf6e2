"""The Gantt chart as SVG: the one drawing behind both the live page and `fms plan --gantt`."""

from collections.abc import Iterator, Sequence
from importlib.resources import files
from zlib import crc32

from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.schedule import Schedule
from supervisor.model.plans.step_names import StepNames
from supervisor.model.shop.line import Line
from supervisor.model.shop.windows import LineWindows, Window
from supervisor.model.text import plural
from supervisor.model.ticks import Ticks
from supervisor.monitoring.chart.axis import Axis
from supervisor.monitoring.chart.bars import OrderBar, moves_of, order_bars, queue_of
from supervisor.monitoring.chart.frame import LANE, Chart, ChartRow, Frame, box, diamond
from supervisor.monitoring.chart.lanes import lane
from supervisor.monitoring.chart.lettering import escaped, length, shortened
from supervisor.monitoring.chart.rows import absences, stage

_PIXELS_A_MARK, _ROOM_FOR_A_YEAR = 90, 600
_ORDERS_IN_A_FILE = 200
_COLOURS = ("blue", "green", "red", "purple", "yellow", "cyan", "orange", "pink", "olive", "brown")
"""The tints of page/chart.css, in order."""
_KEYS = {
    "done": "done",
    "running": "running",
    "stopped": "interrupted",
    "planned": "planned",
    "setup": "set-up",
    "empty-run": "empty run",
    "window": "window",
    "slot": "maintenance slot",
    "break": "break",
    "pause": "pause",
    "closed": "no shift",
    "absence": "away",
    "due": "due",
    "late": "late",
}
_PATTERNS = (
    '<defs><pattern id="hatch" width="8" height="8" patternUnits="userSpaceOnUse" '
    'patternTransform="rotate(45)"><rect class="hatch-ground" width="8" height="8"/>'
    '<rect class="hatch-line" width="2.5" height="8"/></pattern>'
    '<pattern id="dots" width="6" height="6" patternUnits="userSpaceOnUse">'
    '<rect class="dots-ground" width="6" height="6"/><rect class="dot" x="2" y="2" width="2" height="2"/>'
    "</pattern></defs>"
)


def rows_of(schedule: Schedule, windows: LineWindows, machines: Sequence[tuple[str, str]]) -> list[ChartRow]:
    """Each of `machines` is a name, with that of its stage."""
    rows, names = [], [name for name, _ in machines]
    set_ups: list[list[Window]] = [[] for _ in machines]
    for task in schedule.task_of.values():
        set_ups[task.machine].append(Window(task.start, task.end))
    carriers = {move.carrier for move in schedule.moves}
    for k, (name, stage_name) in enumerate(machines):
        queue, empty_runs = moves_of(schedule, k, names) if k in carriers else (queue_of(schedule, k), [])
        slots = [slot for slot in schedule.slots if slot.machine == k]
        has_lots = any(part.pieces > 1 for part in queue.parts)
        rows.append(ChartRow(k, name, stage_name, queue, windows[k], slots, has_lots, set_ups[k], empty_runs))
    return rows


def gantt_svg(
    line: Line,
    schedule: Schedule,
    windows: LineWindows,
    axis: Axis,
    *,
    title: str,
    orders: Sequence[OrderEnd] = (),
) -> str:
    """A whole plan, as an SVG file that stands alone."""
    start, lanes = min(0, *schedule.part_starts) if schedule.parts else 0, order_bars(schedule, orders)
    end = last_of_note(schedule, lanes, start)
    view = Window(start, max(end + (end - start) // 50, start + 1, axis.time_unit))
    machines = [(m.name, line.stages[k].name) for m, k in zip(line.machines, line.stage_of, strict=True)]
    rows = [row for row in rows_of(schedule, windows, machines) if not line.machines[row.position].store]
    most = max(len(schedule.parts), *(len(row.queue.parts) for row in rows))
    width, steps = min(max(1100, 14 * most), 4200), StepNames.of(line.products)
    chart = Chart(rows, lanes, _ORDERS_IN_A_FILE, axis, view, width, tints_for(schedule), steps=steps)
    facts = f"{len(schedule.parts)} {plural(len(schedule.parts), 'part')}, "
    facts += f"makespan {axis.length(schedule.makespan)}"
    if dated := [order for order in orders if order.due is not None]:
        facts += f", {sum(not order.late for order in dated)} of {len(dated)} on time"
    style = files("supervisor.monitoring").joinpath("page/chart.css").read_text(encoding="utf-8")
    head = (
        f'<title>{escaped(title)}</title><style>{style}</style><rect width="100%" height="100%" fill="#fff"/>'
        f'<text class="heading" x="10" y="28">{escaped(title)}</text>'
        f'<text class="mark" x="10" y="48">{facts}</text>'
    )
    return _svg(chart, head, top=44) + "\n"


def live_svg(chart: Chart) -> str:
    """The page styles it, and moves its `now` marker."""
    return _svg(chart, "", top=0)


def last_of_note(schedule: Schedule, orders: Sequence[OrderBar], start: Ticks) -> Ticks:
    """The plan's end, or a slot or a due time beyond it, if that would not squeeze the work."""
    near = schedule.makespan + (schedule.makespan - start) // 2
    moments = (*(slot.end for slot in schedule.slots), *(bar.order.due or 0 for bar in orders))
    return max([schedule.makespan, *(moment for moment in moments if moment <= near)])


def tints_for(schedule: Schedule) -> dict[str, int]:
    """By a hash of the name, so that a new plan recolours nothing; a clash takes the next free tint."""
    names = sorted({part.order or part.product for part in schedule.parts})
    # A product called blue in any other colour would be misread.
    tints = {name: _COLOURS.index(name.lower()) for name in names if name.lower() in _COLOURS}
    for name in names:
        tint = crc32(name.encode(errors="replace")) % len(_COLOURS)
        while len(tints) < len(_COLOURS) and tint in tints.values():
            tint = (tint + 1) % len(_COLOURS)
        tints.setdefault(name, tint)
    return tints


def _svg(chart: Chart, head: str, top: int) -> str:
    frame = Frame(chart, top)
    body = [head, _PATTERNS, *_axis(chart, frame)]
    for machines in frame.stages:
        body += stage(chart, frame, machines)
    for position, away in enumerate(chart.away):
        body += absences(chart, frame, away, frame.resources + position * LANE)
    for position, bar in enumerate(frame.orders):
        body += lane(chart, frame, bar, frame.lanes + position * LANE)
    edges = sorted({frame.resources, frame.lanes, frame.bottom})
    body += (f'<path class="rule" d="M0 {y}H{frame.right}"/>' for y in edges)
    if chart.progress is not None:
        body.append(
            f'<g id="now" class="now" data-left="{frame.left}" data-right="{frame.right}">'
            f'<path d="M0 {frame.top - 2}V{frame.bottom + 4}"/><rect x="-21" y="1" width="42" height="20" '
            'rx="4"/><text class="middle" y="15.5">now</text></g>'
        )
    body.sort(key=lambda shape: shape.startswith('<text class="label'))  # No line strikes through a label.
    drawn = {shape.split('"')[1].split()[0] for shape in body if shape.startswith(("<rect", "<path"))}
    legend, height = _legend(chart, frame, drawn)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="gantt" role="img" aria-label="Gantt chart" '
        f'width="{chart.width}" height="{height}" viewBox="0 0 {chart.width} {height}">\n'
        + "\n".join([*body, *legend, "</svg>"])
    )


def _axis(chart: Chart, frame: Frame) -> Iterator[str]:
    if chart.progress is not None and (day := chart.axis.day(chart.view.start)):
        day = day if chart.width >= _ROOM_FOR_A_YEAR else day.rpartition(" ")[0]
        yield f'<text class="name day" x="6" y="{frame.top - 28}">{day}</text>'
    for moment, label in chart.axis.marks(
        *chart.view[:2], max(3, (frame.right - frame.left) // _PIXELS_A_MARK)
    ):
        x, style = frame.x(moment), " day" if label[0].isalpha() else ""
        yield f'<path class="grid{style}" d="M{x:.1f} {frame.top - 4}V{frame.bottom}"/>'
        x = min(x, chart.width - length(label) / 2 - 4)
        yield f'<text class="mark middle{style}" x="{x:.1f}" y="{frame.top - 8}">{escaped(label)}</text>'


def _legend(chart: Chart, frame: Frame, drawn: set[str]) -> tuple[list[str], int]:
    """Only of what is on the drawing."""
    keys = [(style, label) for style, label in _KEYS.items() if style in drawn]
    if chart.progress is None and len(chart.tints) <= len(_COLOURS):
        tints = [(f"planned t{tint}", shortened(name, 300)) for name, tint in chart.tints.items()]
        keys = tints + [key for key in keys if key[0] != "planned"]
    if more := len(chart.orders) - len(frame.orders):
        keys.append(("", f"and {more} more {plural(more, 'order')}"))
    shapes, x, top = [], 6.0, frame.bottom + 10
    for style, label in keys:
        if x + 30 + length(label) > chart.width:
            x, top = 6, top + 26
        height = {"done": 10, "empty-run": 6}.get(style, 18)
        swatch = style and box(style, x, top + 9 - height // 2, 24, height, label)
        shapes.append(f'<g class="key">{diamond(x + 16, top + 9, label) if style == "due" else swatch}')
        shapes.append(f'<text class="mark" x="{x + 30:.1f}" y="{top + 14}">{escaped(label)}</text></g>')
        x += 42 + length(label)
    return shapes, top + 24
