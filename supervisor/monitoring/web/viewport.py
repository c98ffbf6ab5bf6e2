"""Which stretch of the plan a page gets to see, and the drawings that pages share."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from hashlib import blake2s
from statistics import median_low
from typing import Any, NamedTuple, Self
from uuid import uuid4

from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.windows import Window
from supervisor.model.snapshot import MachineStatus, Status
from supervisor.model.ticks import DAY, MILLISECOND, MINUTE, SECOND, Instant, Ticks
from supervisor.monitoring.chart.axis import Axis, round_up
from supervisor.monitoring.chart.bars import OrderBar, order_bars
from supervisor.monitoring.chart.closed import Closed
from supervisor.monitoring.chart.frame import Away, Chart, ChartRow
from supervisor.monitoring.chart.gantt import last_of_note, live_svg, rows_of, tints_for
from supervisor.monitoring.feed import ShownPlan

_PIXELS_AN_OPERATION = 90
_FARTHEST = 3650 * DAY
_DRAWINGS_KEPT = 24
_ORDERS_IN_ALL = 50
_NAMED_UP_TO = 35 * DAY
"""In a longer view no window is wide enough for its name."""


class Wish(NamedTuple):
    """What a page asks for. Without a start the view follows now; without a span it fits the labels."""

    width: int = 1200
    span: Ticks | None = None
    start: Instant | None = None
    """On the wall clock, so that a new shift's time zero moves nothing."""
    whole: bool = False
    height: int | None = None
    order: str | None = None

    @classmethod
    def of(cls, query: Mapping[str, str]) -> Self:
        def number(name: str, least: float, most: float, unit: int) -> int | None:
            if name not in query:
                return None
            try:
                return round(min(max(float(query[name]) * unit, least), most))
            except ValueError:
                raise ValueError(f"{name} must be a number.") from None

        return cls(
            number("width", 240, 4000, 1) or 1200,
            number("span", 10 * MILLISECOND, _FARTHEST, SECOND),
            number("start", 0, 50 * _FARTHEST, SECOND),
            "whole" in query,
            number("height", 0, 4000, 1),
            query.get("order"),
        )


def extent_of(schedule: Schedule, orders: Sequence[OrderBar], time_unit: Ticks) -> Window:
    if not schedule.parts:
        return Window(0, 10 * time_unit)
    first = min(0, *schedule.part_starts)
    return Window(first, max(last_of_note(schedule, orders, first), first + 1))


def view_of(
    schedule: Schedule, extent: Window, now: Ticks | None, time_unit: Ticks, wish: Wish, zero: Instant = 0
) -> Window:
    """The view's edges move in steps, so that the chart stands still between them and only `now` moves."""
    length = extent.end - extent.start
    grain = round_up(length / 40, time_unit)
    whole = Window(extent.start // grain * grain, extent.end // grain * grain + grain)
    span = wish.span or _readable_span(schedule, time_unit, wish.width)
    if wish.start is not None and not wish.whole:
        return Window(wish.start - zero, wish.start - zero + span)
    if wish.whole or span >= (length if wish.span else 0.6 * length):
        return whole
    step = max(1, span // 5)
    start = max(whole.start, min(((now or 0) // step - 1) * step, whole.end - span))
    return Window(start, start + span)


def _around(bar: OrderBar, time_unit: Ticks) -> Window:
    """All of an order, with its due time if that is near."""
    first, last, due = bar.start, bar.order.end, bar.order.due
    if due is not None and first - (last - first) <= due <= last + (last - first):
        first, last = min(first, due), max(last, due)
    grain = round_up((last - first) / 20, time_unit)
    return Window((first // grain - 1) * grain, (last // grain + 2) * grain)


def _readable_span(schedule: Schedule, time_unit: Ticks, width: int) -> Ticks:
    sample = range(0, len(schedule.parts), max(1, len(schedule.parts) // 40))
    lengths = [end - start for p in sample for _, _, start, end in schedule.route(p) if start < end]
    if not lengths:
        return _FARTHEST
    span = median_low(lengths) * width * 0.85 / _PIXELS_AN_OPERATION
    grain = round_up(span / 5, time_unit)
    return max(1, round(span / grain)) * grain


class Charts:
    """Draws each chart once, however many pages show it, and sends it only to those that lack it."""

    def __init__(self) -> None:
        self._plan: ShownPlan | None = None
        self._plan_id = ""
        self._tints: Mapping[str, int] = {}
        self._rows: Sequence[ChartRow] = ()
        self._orders: Sequence[OrderBar] = ()
        self._extent = Window(0, 1)
        self._away: Sequence[Away] = ()
        self._drawings: dict[str, str] = {}
        self._stated: dict[Window, Sequence[Sequence[Closed]]] = {}

    def document(self, plan: ShownPlan, status: Status, wish: Wish, have: str | None) -> dict[str, Any]:
        if plan is not self._plan:
            self._take(plan, status)
        view = view_of(plan.timetable, self._extent, status.now, status.time_unit, wish, plan.zero)
        sought = (
            next((bar for bar in self._orders if bar.order.id == wish.order), None) if wish.order else None
        )
        if sought and not (wish.span or wish.whole):
            view = _around(sought, status.time_unit)
        progress = [
            (machine.started, machine.finished, machine.state) for machine in self._progress(status).values()
        ]
        looks = (self._plan_id, view, wish._replace(span=None, start=None), progress)
        key = blake2s(ascii(looks).encode(), digest_size=8).hexdigest()
        document = {
            "key": key,
            "start": (plan.zero + view.start) / SECOND,
            "span": (view.end - view.start) / SECOND,
            "sought": sought and [(plan.zero + at) / SECOND for at in (sought.start, sought.order.end)],
        }
        if key == have:
            return document
        if key not in self._drawings:
            if len(self._drawings) >= _DRAWINGS_KEPT:
                del self._drawings[next(iter(self._drawings))]
            self._drawings[key] = self._draw(plan, status, view, wish)
        return {**document, "svg": self._drawings[key]}

    def _take(self, plan: ShownPlan, status: Status) -> None:
        schedule, stages = plan.timetable, {machine.name: machine.stage_name for machine in status.machines}
        self._plan, self._plan_id, self._tints = plan, uuid4().hex, tints_for(schedule)
        machines = [(name, stages.get(name) or name) for name in plan.machines]
        stores = {machine.name for machine in status.machines if machine.kind == "store"}
        self._rows = [row for row in rows_of(schedule, plan.windows, machines) if row.machine not in stores]
        self._orders = order_bars(schedule, plan.orders)
        self._extent = extent_of(schedule, self._orders, status.time_unit)
        rows = ([one for one in row if not one.idle] for row in plan.absences)
        self._away = [
            Away(r.name, r.count, row) for r, row in zip(status.resources, rows, strict=False) if row
        ]
        self._drawings.clear()
        self._stated.clear()

    def _draw(self, plan: ShownPlan, status: Status, view: Window, wish: Wish) -> str:
        # On the floor a long plan is read against the wall clock; a short one is in the file's own numbers.
        on_the_clock = status.shift or self._orders or plan.timetable.makespan >= 10 * MINUTE
        chart = Chart(
            self._rows,
            [bar for bar in self._orders if bar.order.end > view.start or bar.name == wish.order],
            _ORDERS_IN_ALL if wish.whole else None,
            Axis(status.time_unit, plan.zero if on_the_clock else None, status.zone),
            view,
            wish.width,
            self._tints,
            self._progress(status),
            plan.steps,
            wish.height,
            wish.order,
            self._causes(plan, view),
            self._away,
        )
        return live_svg(chart)

    def _progress(self, status: Status) -> dict[str, MachineStatus]:
        """The status counts operations. How far a carrier has come follows from the time."""
        machines, now = {machine.name: machine for machine in status.machines}, status.now or 0
        for row in self._rows:
            if row.queue.hops and (carrier := machines.get(row.machine)):
                is_carrying = bool(carrier.move and carrier.move.job)
                started = bisect_right(row.queue.starts if is_carrying else row.queue.ends, now)
                machines[row.machine] = replace(
                    carrier, started=started, finished=max(0, started - 1) if is_carrying else started
                )
        return machines

    def _causes(self, plan: ShownPlan, view: Window) -> Sequence[Sequence[Closed]] | None:
        if plan.closures is None or view.end - view.start > _NAMED_UP_TO:
            return None
        if view not in self._stated:
            if len(self._stated) >= _DRAWINGS_KEPT:
                self._stated.clear()
            self._stated[view] = plan.closures.within(view, len(plan.machines))
        return self._stated[view]
