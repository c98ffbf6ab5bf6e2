"""Which stretch of the plan a page gets to see, and the drawings that pages share."""

from collections.abc import Mapping
from hashlib import blake2s
from statistics import median_low
from typing import Any, NamedTuple, Self
from uuid import uuid4

from supervisor.model.schedule import Schedule
from supervisor.model.snapshot import Status
from supervisor.model.ticks import DAY, MILLISECOND, MINUTE, SECOND, Ticks
from supervisor.model.windows import Window
from supervisor.monitoring.axis import clock_marks, round_up, unit_marks
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.gantt import PIXELS_A_MARK, Chart, live_svg, tints_for

_PIXELS_AN_OPERATION = 90
_FARTHEST = 3650 * DAY
_DRAWINGS_KEPT = 24


class Wish(NamedTuple):
    """What a page asks for. Without a start the view follows now; without a span it fits the labels."""

    width: int = 1200
    span: Ticks | None = None
    start: Ticks | None = None
    whole: bool = False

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
            number("start", -_FARTHEST, _FARTHEST, SECOND),
            "whole" in query,
        )


def view_of(timetable: Schedule, now: Ticks | None, time_unit: Ticks, wish: Wish) -> Window:
    """Its edges move in steps, so that the chart stands still between them and only `now` moves."""
    first = min(0, timetable.starts[0][0]) if timetable.parts else 0
    length = max(timetable.makespan - first, 1) if timetable.parts else 10 * time_unit
    grain = round_up(length / 40, time_unit)
    whole = Window(first // grain * grain, (first + length) // grain * grain + grain)
    span = wish.span or _readable_span(timetable, time_unit, wish.width)
    if wish.whole or span >= (length if wish.span else 0.6 * length):
        return whole
    start = wish.start
    if start is None:
        step = max(1, span // 5)
        start = ((now or 0) // step - 1) * step
    start = max(whole.start, min(start, whole.end - span))
    return Window(start, start + span)


def _readable_span(timetable: Schedule, time_unit: Ticks, width: int) -> Ticks:
    every = max(1, len(timetable.parts) // 40)
    rows = zip(timetable.starts[::every], timetable.ends[::every], strict=True)
    lengths = [end - start for row in rows for start, end in zip(*row, strict=True) if end > start]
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
        self._drawings: dict[str, str] = {}

    def document(self, plan: ShownPlan, status: Status, wish: Wish, have: str | None) -> dict[str, Any]:
        if plan is not self._plan:
            self._plan, self._plan_id, self._tints = plan, uuid4().hex, tints_for(plan.timetable)
            self._drawings.clear()
        view = view_of(plan.timetable, status.now, status.time_unit, wish)
        progress = [(machine.started, machine.finished, machine.state) for machine in status.machines]
        looks = (self._plan_id, view, wish.width, status.zero, progress)
        key = blake2s(repr(looks).encode(), digest_size=8).hexdigest()
        document = {"key": key, "start": view.start / SECOND, "span": (view.end - view.start) / SECOND}
        if key == have:
            return document
        if key not in self._drawings:
            if len(self._drawings) >= _DRAWINGS_KEPT:
                del self._drawings[next(iter(self._drawings))]
            self._drawings[key] = self._draw(plan, status, view, wish.width)
        return {**document, "svg": self._drawings[key]}

    def _draw(self, plan: ShownPlan, status: Status, view: Window, width: int) -> str:
        most = max(3, width // PIXELS_A_MARK - 1)
        # On the floor a long plan is read against the wall clock; a short one is in the file's own numbers.
        if status.zero is not None and (status.shift or plan.timetable.makespan >= 10 * MINUTE):
            marks = clock_marks(view.start, view.end, most, status.zero, status.zone)
        else:
            marks = unit_marks(view.start, view.end, most, status.time_unit)
        progress = {machine.name: machine for machine in status.machines}
        table, unit = plan.timetable, status.time_unit
        return live_svg(
            Chart(plan.machines, table, plan.windows, unit, view, width, marks, self._tints, progress)
        )
