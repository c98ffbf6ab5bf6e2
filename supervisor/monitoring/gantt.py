"""The Gantt chart as SVG: the one drawing behind both the live page and `fms plan --gantt`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from unicodedata import east_asian_width
from zlib import crc32

from supervisor.model.line import Line
from supervisor.model.schedule import Schedule
from supervisor.model.snapshot import MachineStatus
from supervisor.model.ticks import Ticks, units_text
from supervisor.model.windows import LineWindows, Window
from supervisor.monitoring.axis import unit_marks, unit_name
from supervisor.monitoring.bars import Bar, bars, windows_in

PIXELS_A_MARK = 90
_AXIS, _RIGHT, _LETTER, _FINEST = 44, 14, 8.4, 4
_LIVE_BARS = 2000
_COLOURS = ("blue", "green", "red", "purple", "yellow", "cyan", "orange", "pink", "olive", "brown")
"""The tints of page/chart.css, in order."""
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_HATCH = (
    '<defs><pattern id="hatch" width="8" height="8" patternUnits="userSpaceOnUse" '
    'patternTransform="rotate(45)"><rect class="hatch-ground" width="8" height="8"/>'
    '<rect class="hatch-line" width="2.5" height="8"/></pattern></defs>'
)


@dataclass(frozen=True)
class Chart:
    machines: Sequence[str]
    timetable: Schedule
    windows: LineWindows
    time_unit: Ticks
    view: Window
    """The stretch of time that it shows."""
    width: int
    marks: Sequence[tuple[Ticks, str]]
    tints: Mapping[str, int] = field(default_factory=dict)
    """Each product's colour, by number."""
    progress: Mapping[str, MachineStatus] | None = None
    """By machine, on a live chart."""


def gantt_svg(line: Line, timetable: Schedule, windows: LineWindows, time_unit: Ticks, *, title: str) -> str:
    """A whole plan, as an SVG file that stands alone."""
    start = min(0, timetable.starts[0][0]) if timetable.parts else 0
    view = Window(start, max(timetable.makespan + (timetable.makespan - start) // 50, start + 1, time_unit))
    width = min(max(1100, 14 * len(timetable.parts)), 4200)
    names = [machine.name for machine in line.machines]
    marks = unit_marks(view.start, view.end, width // PIXELS_A_MARK, time_unit)
    chart = Chart(names, timetable, windows, time_unit, view, width, marks, tints_for(timetable))
    makespan = f"{units_text(timetable.makespan, time_unit)} {unit_name(time_unit)}"
    parts = f"{len(timetable.parts)} part{'s' * (len(timetable.parts) != 1)}"
    style = files(__package__).joinpath("page/chart.css").read_text(encoding="utf-8")
    head = (
        f'<title>{_text(title)}</title><style>{style}</style><rect width="100%" height="100%" fill="#fff"/>'
        f'<text class="heading" x="10" y="28">{_text(title)}</text>'
        f'<text class="mark" x="10" y="48">{parts}, makespan {makespan}</text>'
    )
    return _svg(chart, head, top=44) + "\n"


def live_svg(chart: Chart) -> str:
    """The page styles it, and moves its `now` marker."""
    return _svg(chart, "", top=0)


def tints_for(timetable: Schedule) -> dict[str, int]:
    """By a hash of the name, so that a new plan recolours nothing; a clash takes the next free tint."""
    products = sorted({part.product for part in timetable.parts})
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
        longest = max(map(_length, chart.machines), default=0)
        self.left = round(min(longest * 1.2 + 20, chart.width * 0.27))
        self.right = chart.width - _RIGHT
        self.row = 64 if len(chart.machines) <= 3 else 50 if len(chart.machines) <= 6 else 36
        self.top = top + _AXIS
        self.bottom = self.top + self.row * len(chart.machines)
        self.view = chart.view
        self.scale = (self.right - self.left) / (chart.view.end - chart.view.start)
        # A live chart is drawn again at every start and finish, so one with many rows is drawn coarser.
        crowding = 0 if chart.progress is None else len(chart.machines) * chart.width / _LIVE_BARS
        self.finest = max(_FINEST, crowding) / self.scale

    def x(self, moment: Ticks) -> float:
        return self.left + (min(max(moment, self.view.start), self.view.end) - self.view.start) * self.scale


def _svg(chart: Chart, head: str, top: int) -> str:
    frame = _Frame(chart, top)
    body = [head, _HATCH]
    for moment, label in chart.marks:
        x = frame.x(moment)
        body.append(f'<path class="grid" d="M{x:.1f} {frame.top - 4}V{frame.bottom}"/>')
        x = min(x, chart.width - _length(label) / 2)
        body.append(f'<text class="mark middle" x="{x:.1f}" y="{frame.top - 8}">{_text(label)}</text>')
    for machine in range(len(chart.machines)):
        body += _row(chart, frame, machine)
    body.append(f'<path class="rule" d="M0 {frame.bottom}H{frame.right}"/>')
    if chart.progress is not None:
        body.append(
            f'<g id="now" class="now" data-left="{frame.left}" data-right="{frame.right}">'
            f'<path d="M0 {frame.top - 2}V{frame.bottom + 4}"/><rect x="-21" y="1" width="42" height="20" '
            'rx="4"/><text class="middle" y="15.5">now</text></g>'
        )
    body.sort(key=lambda shape: shape.startswith('<text class="label'))  # No line strikes through a label.
    legend, height = _legend(chart, frame.bottom + 14)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="gantt" role="img" aria-label="Gantt chart" '
        f'width="{chart.width}" height="{height}" viewBox="0 0 {chart.width} {height}">\n'
        + "\n".join([*body, *legend, "</svg>"])
    )


def _row(chart: Chart, frame: _Frame, machine: int) -> Iterator[str]:
    name, top, finest = chart.machines[machine], frame.top + machine * frame.row, frame.finest
    middle = top + frame.row // 2
    yield f'<path class="rule" d="M0 {top}H{frame.right}"/>'
    label = _text(_shortened(name, (frame.left - 12) / 1.2))
    yield f'<text class="name" x="6" y="{middle + 5}">{label}<title>{_text(name)}</title></text>'
    for window in windows_in(chart.windows[machine], chart.view, finest):
        x, width = frame.x(window.start), frame.x(window.end) - frame.x(window.start)
        tip = f"window {_span(chart, window.start, window.end)}"
        yield _box("window", x, top + 1, width, frame.row - 2, tip)
    status = (chart.progress or {}).get(name)
    for bar in bars(chart.timetable, machine, status, chart.view, finest):
        yield from _bar(chart, frame, bar, middle)


def _bar(chart: Chart, frame: _Frame, bar: Bar, middle: int) -> Iterator[str]:
    part, last = chart.timetable.parts[bar.first], chart.timetable.parts[bar.last]
    x, width = frame.x(bar.start), frame.x(bar.end) - frame.x(bar.start)
    height = _height(bar.phase, frame.row)
    names = part.id if part is last else f"{part.id} to {last.id}"
    style = f"{bar.phase} t{chart.tints.get(part.product, 0)}{' thin' * (width < 7)}"
    yield _box(style, x, middle - height // 2, width, height, f"{names}: {_span(chart, bar.start, bar.end)}")
    room = width - 5
    if room >= 2 * _LETTER:
        # Of `bracket-12` in a short bar, `br…12` tells more than `brac…`.
        number = part.id.rpartition("-")[2]
        label = _shortened(part.id, room, keep=number)
        if label:
            place = f'x="{x + width / 2:.1f}" y="{middle + 5}"'
            yield f'<text class="label middle on-{bar.phase}" {place}>{_text(label)}</text>'


def _legend(chart: Chart, top: int) -> tuple[list[str], int]:
    keys = [("planned", "planned"), ("window", "window")]
    if chart.progress is not None:
        keys = [("done", "done"), ("running", "running"), ("stopped", "interrupted"), *keys]
    elif len(chart.tints) <= len(_COLOURS):
        keys[:1] = [(f"planned t{tint}", _shortened(name, 300)) for name, tint in chart.tints.items()]
    shapes, x = [], 6.0
    for style, label in keys:
        if x + 30 + _length(label) > chart.width:
            x, top = 6, top + 26
        height = 10 if style == "done" else 18
        shapes.append(f'<g class="key">{_box(style, x, top + 9 - height // 2, 24, height, label)}')
        shapes.append(f'<text class="mark" x="{x + 30:.1f}" y="{top + 14}">{_text(label)}</text></g>')
        x += 44 + _length(label)
    return shapes, top + 26


def _height(phase: str, row: int) -> int:
    """Phases differ in shape as well as in colour."""
    return {"done": max(18, row * 2 // 5), "planned": row * 7 // 10}.get(phase, row - 6)


def _box(style: str, x: float, y: int, width: float, height: int, tip: str) -> str:
    place = f'x="{x:.1f}" y="{y}" width="{max(width, 1):.1f}" height="{height}"'
    return f'<rect class="{style}" {place}><title>{_text(tip)}</title></rect>'


def _span(chart: Chart, start: Ticks, end: Ticks) -> str:
    unit = chart.time_unit
    return f"{units_text(start, unit)} to {units_text(end, unit)} {unit_name(unit)}"


def _length(text: str) -> float:
    """Roughly, in pixels: the viewer picks the font."""
    wide = 0 if text.isascii() else sum(east_asian_width(letter) in "WF" for letter in text)
    narrow = sum(map(text.count, "-. ijlft"))
    return _LETTER * (len(text) + wide - 0.35 * narrow + 0.7 * text.count("…"))


def _shortened(text: str, room: float, keep: str = "") -> str:
    if _length(text) <= room:
        return text
    head = text[: int(room / _LETTER)]
    while head and _length(f"{head}…{keep}") > room:
        head = head[:-1]
    return f"{head}…{keep}" if head else keep * (_length(keep) <= room)


def _text(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))
