"""Who may run into a window: only an operation that a plan put before it."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

from supervisor.control.records import PlanRecord
from supervisor.model.orders import Part
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Instant, Ticks
from supervisor.model.timing import Grace
from supervisor.model.windows import LineWindows, Window, merge


@dataclass(frozen=True)
class Rights:
    position: Mapping[int, int]
    ahead_of: Sequence[Mapping[Instant, int]]

    @classmethod
    def under(cls, plan: PlanRecord) -> "Rights":
        return cls({number: k for k, number in enumerate(plan.numbers)}, [dict(row) for row in plan.ahead_of])

    def allow(self, part: Part, machine: int, window_start: Instant) -> bool:
        ahead = self.ahead_of[machine].get(window_start, 0) if machine < len(self.ahead_of) else 0
        return self.position.get(part.number, ahead) < ahead


def record_of(timetable: Schedule, windows: LineWindows, zero: Instant) -> PlanRecord:
    return PlanRecord(
        tuple(part.number for part in timetable.parts),
        tuple(
            tuple((zero + w.start, bisect_left(timetable.starts, w.end, key=itemgetter(j))) for w in row)
            for j, row in enumerate(windows)
        ),
    )


def grace_under(rights: Sequence[Rights], zero: Instant, grace: Ticks) -> Grace:
    def allowed(part: Part, machine: int, window: Window) -> Ticks:
        return grace if any(right.allow(part, machine, zero + window.start) for right in rights) else 0

    return allowed


def yielded(windows: LineWindows, timetable: Schedule, grace: Ticks) -> LineWindows:
    """The windows, each shortened by the grace that the timetable uses. In those it is an ordinary plan."""

    def shortened(j: int, window: Window) -> Window:
        ahead = bisect_left(timetable.starts, window.end, key=itemgetter(j))
        overrun = timetable.ends[ahead - 1][j] - window.start if ahead else 0
        return Window(window.start + min(overrun, grace), window.end) if overrun > 0 else window

    return tuple(merge(shortened(j, window) for window in row) for j, row in enumerate(windows))
