"""The Gantt chart as SVG: the one drawing behind both the live page and `fms plan --gantt`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple
from zlib import crc32

from supervisor.model.line import Line
from supervisor.model.plan import OrderEnd
from supervisor.model.schedule import Schedule, Slot
from supervisor.model.snapshot import MachineStatus
from supervisor.model.step_names import StepNames
from supervisor.model.ticks import Ticks
from supervisor.model.windows import LineWindows, Window
from supervisor.monitoring.chart.axis import Axis
from supervisor.monitoring.chart.bars import (
    Bar,
    OrderBar,
    Queue,
    bars,
    most_urgent,
    order_bars,
    queue_of,
    windows_in,
)
from supervisor.monitoring.chart.lettering import LETTER, escaped, length, shortened

_PIXELS_A_MARK = 90
_AXIS, _RIGHT, _FINEST, _STAGE, _LANE = 44, 14, 4, 26, 26
_LIVE_BARS = 2000
_ORDERS_IN_A_FILE = 200
_COLOURS = ("blue", "green", "red", "purple", "yellow", "cyan", "orange", "pink", "olive", "brown")
"""The tints of page/chart.css, in order."""
_PATTERNS = (
    '<defs><pattern id="hatch" width="8" height="8" patternUnits="userSpaceOnUse" '
    'patternTransform="rotate(45)"><rect class="hatch-ground" width="8" height="8"/>'
    '<rect class="hatch-line" width="2.5" height="8"/></pattern>'
    '<pattern id="dots" width="6" height="6" patternUnits="userSpaceOnUse">'
    '<rect class="dots-ground" width="6" height="6"/><rect class="dot" x="2" y="2" width="2" height="2"/>'
    "</pattern></defs>"
)


class Row(NamedTuple):
    machine: str
    stage: str
    queue: Queue
    windows: Sequence[Window]
    slots: Sequence[Slot]
    has_lots: bool
    set_ups: Sequence[Window]


@dataclass(frozen=True)
class Chart:
    rows: Sequence[Row]
    orders: Sequence[OrderBar]
    most_orders: int
    axis: Axis
    view: Window
    """The stretch of time that it shows."""
    width: int
    tints: Mapping[str, int] = field(default_factory=dict)
    """Each product's colour, by number."""
    progress: Mapping[str, MachineStatus] | None = None
    """By machine, on a live chart."""
    steps: StepNames = field(default_factory=StepNames)


def rows_of(schedule: Schedule, windows: LineWindows, machines: Sequence[tuple[str, int, str]]) -> list[Row]:
    """Each of `machines` is a name, with the position and the name of its stage."""
    rows = []
    set_ups: list[list[Window]] = [[] for _ in machines]
    for task in schedule.task_of.values():
        set_ups[task.machine].append(Window(task.start, task.end))
    for k, (name, _, stage) in enumerate(machines):
        queue, slots = queue_of(schedule, k), [slot for slot in schedule.slots if slot.machine == k]
        has_lots = any(part.pieces > 1 for part in queue.parts)
        rows.append(Row(name, stage, queue, windows[k], slots, has_lots, set_ups[k]))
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
    start, dated = min(0, *schedule.part_starts) if schedule.parts else 0, order_bars(schedule, orders)
    end = last_of_note(schedule, dated, start)
    view = Window(start, max(end + (end - start) // 50, start + 1, axis.time_unit))
    machines = [(m.name, k, line.stages[k].name) for m, k in zip(line.machines, line.stage_of, strict=True)]
    rows = rows_of(schedule, windows, machines)
    most = max(len(schedule.parts), *(len(row.queue.parts) for row in rows))
    width, steps = min(max(1100, 14 * most), 4200), StepNames.of(line.products)
    chart = Chart(rows, dated, _ORDERS_IN_A_FILE, axis, view, width, tints_for(schedule), steps=steps)
    facts = f"{len(schedule.parts)} part{'s' * (len(schedule.parts) != 1)}, "
    facts += f"makespan {axis.length(schedule.makespan)}"
    if dated:
        facts += f", {sum(not bar.order.late for bar in dated)} of {len(dated)} on time"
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
    moments = (*(slot.end for slot in schedule.slots), *(bar.due for bar in orders))
    return max([schedule.makespan, *(moment for moment in moments if moment <= near)])


def tints_for(schedule: Schedule) -> dict[str, int]:
    """By a hash of the name, so that a new plan recolours nothing; a clash takes the next free tint."""
    products = sorted({part.product for part in schedule.parts})
    # A product called blue in any other colour would be misread.
    tints = {name: _COLOURS.index(name.lower()) for name in products if name.lower() in _COLOURS}
    for product in (name for name in products if name not in tints):
        tint = crc32(product.encode(errors="replace")) % len(_COLOURS)
        while len(tints) < len(_COLOURS) and tint in tints.values():
            tint = (tint + 1) % len(_COLOURS)
        tints[product] = tint
    return tints


class _Frame:
    """Where things go on the drawing."""

    def __init__(self, chart: Chart, top: int) -> None:
        rows = chart.rows
        self.stages = [list(group) for _, group in groupby(range(len(rows)), lambda k: rows[k].stage)]
        self.orders = most_urgent(chart.orders, chart.most_orders)
        self.indent = _STAGE * (len(self.stages) < len(rows))
        names = [self.indent + 1.2 * length(row.machine) for row in rows]
        names += [length(_name_of(bar.order)) for bar in self.orders]
        self.left = round(min(max(names, default=0) + 20, chart.width * 0.27))
        self.right = chart.width - _RIGHT
        self.row = 64 if len(rows) <= 3 else 42 if len(rows) <= 6 else 36
        self.top = top + _AXIS
        self.lanes = self.top + self.row * len(rows)
        self.bottom = self.lanes + _LANE * len(self.orders)
        self.view = chart.view
        self.scale = (self.right - self.left) / (chart.view.end - chart.view.start)
        # A live chart is drawn again at every start and finish, so one with many rows is drawn coarser.
        crowding = 0 if chart.progress is None else len(rows) * chart.width / _LIVE_BARS
        self.finest = max(_FINEST, crowding) / self.scale

    def x(self, moment: Ticks) -> float:
        return self.left + (min(max(moment, self.view.start), self.view.end) - self.view.start) * self.scale

    def shows(self, start: Ticks, end: Ticks) -> bool:
        return start < self.view.end and end > self.view.start

    def box(self, style: str, start: Ticks, end: Ticks, y: int, height: int, tip: str) -> str:
        return _box(style, self.x(start), y, self.x(end) - self.x(start), height, tip)


def _svg(chart: Chart, head: str, top: int) -> str:
    frame = _Frame(chart, top)
    body = [head, _PATTERNS]
    for moment, label in chart.axis.marks(*chart.view[:2], max(3, chart.width // _PIXELS_A_MARK - 1)):
        x = frame.x(moment)
        body.append(f'<path class="grid" d="M{x:.1f} {frame.top - 4}V{frame.bottom}"/>')
        x = min(x, chart.width - length(label) / 2)
        body.append(f'<text class="mark middle" x="{x:.1f}" y="{frame.top - 8}">{escaped(label)}</text>')
    for machines in frame.stages:
        body += _stage(chart, frame, machines)
    for position, bar in enumerate(frame.orders):
        body += _lane(chart, frame, bar, frame.lanes + position * _LANE)
    body += (f'<path class="rule" d="M0 {y}H{frame.right}"/>' for y in sorted({frame.lanes, frame.bottom}))
    if chart.progress is not None:
        body.append(
            f'<g id="now" class="now" data-left="{frame.left}" data-right="{frame.right}">'
            f'<path d="M0 {frame.top - 2}V{frame.bottom + 4}"/><rect x="-21" y="1" width="42" height="20" '
            'rx="4"/><text class="middle" y="15.5">now</text></g>'
        )
    body.sort(key=lambda shape: shape.startswith('<text class="label'))  # No line strikes through a label.
    legend, height = _legend(chart, frame)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="gantt" role="img" aria-label="Gantt chart" '
        f'width="{chart.width}" height="{height}" viewBox="0 0 {chart.width} {height}">\n'
        + "\n".join([*body, *legend, "</svg>"])
    )


def _stage(chart: Chart, frame: _Frame, machines: Sequence[int]) -> Iterator[str]:
    top, height = frame.top + machines[0] * frame.row, len(machines) * frame.row
    yield f'<path class="rule" d="M0 {top}H{frame.right}"/>'
    if len(machines) > 1:
        name = chart.rows[machines[0]].stage
        yield _box("stage", 2, top + 3, _STAGE - 4, height - 6, f"stage {name}")
        place = f'transform="translate({_STAGE // 2 + 5} {top + height // 2}) rotate(-90)"'
        yield f'<text class="label middle" {place}>{escaped(shortened(name, height - 10))}</text>'
    for machine in machines:
        yield from _row(chart, frame, chart.rows[machine], frame.top + machine * frame.row)


def _row(chart: Chart, frame: _Frame, row: Row, top: int) -> Iterator[str]:
    middle, axis = top + frame.row // 2, chart.axis
    label = escaped(shortened(row.machine, (frame.left - frame.indent - 12) / 1.2))
    place = f'x="{6 + frame.indent}" y="{middle + 5}"'
    yield f'<text class="name" {place}>{label}<title>{escaped(row.machine)}</title></text>'

    def closed(style: str, start: Ticks, end: Ticks) -> str:
        return frame.box(style, start, end, top + 1, frame.row - 2, f"{style} {axis.span(start, end)}")

    windows = list(windows_in(row.windows, chart.view, frame.finest))
    shut = [closed("window", start, end) for start, end, pause in windows if not pause]
    shut += (closed("slot", start, end) for _, start, end in row.slots if frame.shows(start, end))
    yield from () if row.has_lots else shut
    status, set_ups = (
        (chart.progress or {}).get(row.machine),
        [*windows_in(row.set_ups, chart.view, frame.finest)],
    )
    # One that has begun is a fact, which later plans no longer list.
    if status and status.setup and frame.shows(status.setup.since, status.setup.due):
        set_ups.append(Window(status.setup.since, status.setup.due))
    for start, end, _ in set_ups:
        height = _height("planned", frame.row)
        yield frame.box("setup", start, end, middle - height // 2, height, f"set-up {axis.span(start, end)}")
    for bar in bars(row.queue, status, chart.view, frame.finest):
        yield from _bar(chart, frame, row.queue, bar, middle)
    # What an operation may span lies on top: a pause, and for a lot any window.
    yield from shut if row.has_lots else ()
    yield from (closed("pause", start, end) for start, end, pause in windows if pause)


def _bar(chart: Chart, frame: _Frame, queue: Queue, bar: Bar, middle: int) -> Iterator[str]:
    part, last = queue.parts[bar.first], queue.parts[bar.last]
    x, width = frame.x(bar.start), frame.x(bar.end) - frame.x(bar.start)
    height = _height(bar.phase, frame.row)
    names = _operation(chart, queue, bar.first)
    if bar.last != bar.first:
        names += f" to {_operation(chart, queue, bar.last)}"
    elif part.pieces > 1:
        names += f", {part.pieces:,} pieces"
    names += f" ({part.order})" if part.order and part.order == last.order else ""
    style = f"{bar.phase} t{chart.tints.get(part.product, 0)}{' thin' * (width < 7)}"
    yield _box(
        style, x, middle - height // 2, width, height, f"{names}: {chart.axis.span(bar.start, bar.end)}"
    )
    room, label = width - 5, _operation(chart, queue, bar.first)
    if length(label) > room:
        # Of `bracket-12` in a short bar, `br…12` tells more than `brac…`.
        label = shortened(part.id, room, keep=part.id.rpartition("-")[2])
    if room >= 2 * LETTER and label:
        place = f'x="{x + width / 2:.1f}" y="{middle + 5}"'
        yield f'<text class="label middle on-{bar.phase}" {place}>{escaped(label)}</text>'


def _operation(chart: Chart, queue: Queue, position: int) -> str:
    part = queue.parts[position]
    step = chart.steps.name(part, queue.steps[position])
    return f"{part.id} · {step}" if step else part.id


def _lane(chart: Chart, frame: _Frame, bar: OrderBar, top: int) -> Iterator[str]:
    """An order from its first start to its last end. The words hold also when the view shows neither."""
    (order, start, due), axis, name = bar, chart.axis, _name_of(bar.order)
    verdict = f"{axis.length(order.late)} late" if order.late else "on time"
    words = f"due {axis.moment(due)}, {verdict}"
    tip = f"{name}: {axis.span(start, order.end)}, {words}"
    label = escaped(shortened(name, frame.left - 12, keep=name[-3:]))
    yield f'<text class="mark" x="6" y="{top + 18}">{label}<title>{escaped(tip)}</title></text>'
    pieces = (
        (f"order t{chart.tints.get(order.product, 0)}", start, min(order.end, due)),
        ("late", max(start, due), order.end),
        ("slack", min(order.end, due), max(start, due)),
    )
    for style, left, right in pieces:
        if left < right and frame.shows(left, right):
            height = 2 if style == "slack" else _LANE - 8
            yield frame.box(style, left, right, top + (_LANE - height) // 2, height, tip)
    if frame.view.start <= due <= frame.view.end:
        yield _diamond(frame.x(due), top + _LANE // 2, tip)
    first, last, needed = frame.x(min(start, due)), frame.x(max(order.end, due)), length(words) + 12
    if frame.right - last >= needed or first - frame.left >= needed:
        x = last + 12 if frame.right - last >= needed else first - needed
    else:
        is_clear = not first < frame.x(due) < first + needed + 12
        x = first + 12 if is_clear else frame.x(due) + 12
    style = "label verdict" + " bad" * bool(order.late)
    yield f'<text class="{style}" x="{x:.1f}" y="{top + 18}">{escaped(words)}</text>'


def _legend(chart: Chart, frame: _Frame) -> tuple[list[str], int]:
    keys = [("planned", "planned"), ("window", "window")]
    if chart.progress is not None:
        keys = [("done", "done"), ("running", "running"), ("stopped", "interrupted"), *keys]
    elif len(chart.tints) <= len(_COLOURS):
        keys[:1] = [(f"planned t{tint}", shortened(name, 300)) for name, tint in chart.tints.items()]
    keys += [("slot", "maintenance slot")] * any(row.slots for row in chart.rows)
    has_setters = any(status.setup_by for status in (chart.progress or {}).values())
    keys += [("setup", "set-up")] * (has_setters or any(row.set_ups for row in chart.rows))
    keys += [("pause", "pause")] * any(window.pause for row in chart.rows for window in row.windows)
    keys += [("due", "due"), ("late", "late")] * bool(frame.orders)
    if more := len(chart.orders) - len(frame.orders):
        keys.append(("", f"and {more} more with a due time"))
    shapes, x, top = [], 6.0, frame.bottom + 14
    for style, label in keys:
        if x + 30 + length(label) > chart.width:
            x, top = 6, top + 26
        height = 10 if style == "done" else 18
        box = style and _box(style, x, top + 9 - height // 2, 24, height, label)
        shapes.append(f'<g class="key">{_diamond(x + 16, top + 9, label) if style == "due" else box}')
        shapes.append(f'<text class="mark" x="{x + 30:.1f}" y="{top + 14}">{escaped(label)}</text></g>')
        x += 48 + length(label)
    return shapes, top + 26


def _name_of(order: OrderEnd) -> str:
    return order.id or order.product


def _height(phase: str, row: int) -> int:
    """Phases differ in shape as well as in colour."""
    return {"done": max(18, row * 2 // 5), "planned": row * 7 // 10}.get(phase, row - 6)


def _box(style: str, x: float, y: int, width: float, height: int, tip: str) -> str:
    place = f'x="{x:.1f}" y="{y}" width="{max(width, 1):.1f}" height="{height}"'
    return f'<rect class="{style}" {place}><title>{escaped(tip)}</title></rect>'


def _diamond(x: float, y: int, tip: str) -> str:
    return f'<path class="due" d="M{x:.1f} {y - 11}l8 11-8 11-8-11z"><title>{escaped(tip)}</title></path>'
