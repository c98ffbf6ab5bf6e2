"""What a chart is drawn from, and where things go on the drawing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from supervisor.model.plans.schedule import Slot
from supervisor.model.plans.step_names import StepNames
from supervisor.model.shop.orders import Part
from supervisor.model.shop.resources import Absence
from supervisor.model.shop.windows import Window
from supervisor.model.snapshot import MachineStatus
from supervisor.model.ticks import Ticks
from supervisor.monitoring.chart.axis import Axis
from supervisor.monitoring.chart.bars import OrderBar, Queue, most_urgent
from supervisor.monitoring.chart.closed import Closed
from supervisor.monitoring.chart.lettering import escaped, length

STAGE, LANE = 26, 26
_AXIS, _LEGEND, _RIGHT, _FINEST = 44, 40, 14, 4
_LOWEST_ROW, _HIGHEST_ROW = 28, 64
_FEWEST_LANES, _LANES_BEFORE_HIGHER_ROWS = 3, 5
_LIVE_BARS = 2000


class ChartRow(NamedTuple):
    position: int
    machine: str
    stage: str
    queue: Queue
    windows: Sequence[Window]
    slots: Sequence[Slot]
    has_lots: bool
    set_ups: Sequence[Window]
    empty_runs: Sequence[Window] = ()


class Away(NamedTuple):
    resource: str
    of: int
    absences: Sequence[Absence]


@dataclass(frozen=True)
class Chart:
    rows: Sequence[ChartRow]
    orders: Sequence[OrderBar]
    most_orders: int | None
    """None is as many as `height` has room for."""
    axis: Axis
    view: Window
    """The stretch of time that it shows."""
    width: int
    tints: Mapping[str, int] = field(default_factory=dict)
    """The colour of each order, or without one of each product, by number."""
    progress: Mapping[str, MachineStatus] | None = None
    """By machine, on a live chart."""
    steps: StepNames = field(default_factory=StepNames)
    height: int | None = None
    """What it should fit into, if it can."""
    sought: str | None = None
    """The order that stands out."""
    stated: Sequence[Sequence[Closed]] | None = None
    """For each machine, the causes of its windows, if they are known."""
    away: Sequence[Away] = ()

    def tint(self, part: Part) -> int:
        return self.tints.get(part.order or part.product, 0)


class Frame:
    def __init__(self, chart: Chart, top: int) -> None:
        rows = chart.rows
        self.stages = [list(group) for _, group in groupby(range(len(rows)), lambda k: rows[k].stage)]
        self.row, lanes = _shares(chart)
        self.orders = most_urgent(chart.orders, lanes, chart.view, chart.sought)
        self.indent = STAGE if len(self.stages) < len(rows) else 0
        names = [self.indent + 1.2 * length(row.machine) for row in rows]
        names += [length(bar.name) for bar in chart.orders[:50]] + [
            length(one.resource) for one in chart.away
        ]
        self.left = round(min(max(names, default=0) + 20, max(chart.width * 0.2, 110), chart.width * 0.3))
        self.right = chart.width - _RIGHT
        self.top = top + _AXIS
        self.resources = self.top + self.row * len(rows)
        self.lanes = self.resources + LANE * len(chart.away)
        self.bottom = self.lanes + LANE * len(self.orders)
        self.view = chart.view
        self.scale = (self.right - self.left) / (chart.view.end - chart.view.start)
        # A live chart is drawn again at every start and finish, so one with many rows is drawn coarser.
        crowding = 0 if chart.progress is None else len(rows) * chart.width / _LIVE_BARS
        self.finest = max(_FINEST, crowding) / self.scale

    def x(self, moment: Ticks) -> float:
        return self.left + (min(max(moment, self.view.start), self.view.end) - self.view.start) * self.scale

    def shows(self, start: Ticks, end: Ticks) -> bool:
        return start < self.view.end and end > self.view.start

    def box(
        self, style: str, start: Ticks, end: Ticks, y: int, height: int, tip: str, order: str | None = None
    ) -> str:
        return box(style, self.x(start), y, self.x(end) - self.x(start), height, tip, order)

    def room(self, start: Ticks, end: Ticks) -> float:
        return self.x(end) - self.x(start) - 5

    def label(self, style: str, start: Ticks, end: Ticks, middle: int, words: str) -> str:
        place = f'x="{(self.x(start) + self.x(end)) / 2:.1f}" y="{middle + 5}"'
        return f'<text class="label middle {style}" {place}>{escaped(words)}</text>'


def _shares(chart: Chart) -> tuple[int, int]:
    """The height of a machine's row, and how many orders get a lane."""
    machines = len(chart.rows) or 1
    if chart.height is None:
        lanes = chart.most_orders or _FEWEST_LANES
        if machines <= 3:
            return 64, lanes
        return (42 if machines <= 6 else 36), lanes
    room = chart.height - _AXIS - _LEGEND - LANE * len(chart.away)
    for_rows = room - LANE * min(len(chart.orders), _LANES_BEFORE_HIGHER_ROWS)
    row = min(max(for_rows // machines, _LOWEST_ROW), _HIGHEST_ROW)
    return row, chart.most_orders or max(_FEWEST_LANES, (room - row * machines) // LANE)


def box(style: str, x: float, y: int, width: float, height: int, tip: str, order: str | None = None) -> str:
    place = f'x="{x:.1f}" y="{y}" width="{max(width, 1):.1f}" height="{height}"'
    return f'<rect class="{style}" {place}{of_order(order)}><title>{escaped(tip)}</title></rect>'


def of_order(order: str | None) -> str:
    """The attribute by which a tap finds its order."""
    return f' data-order="{escaped(order)}"' if order else ""


def diamond(x: float, y: int, tip: str) -> str:
    return f'<path class="due" d="M{x:.1f} {y - 11}l8 11-8 11-8-11z"><title>{escaped(tip)}</title></path>'
