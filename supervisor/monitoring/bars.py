"""Which bars a machine's row shows. Their number is bound by the chart's width, however long the plan."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.schedule import Schedule
from supervisor.model.snapshot import MachineStatus
from supervisor.model.ticks import Ticks
from supervisor.model.windows import Window, first_open_after

Phase: TypeAlias = Literal["done", "running", "stopped", "planned"]


class Bar(NamedTuple):
    phase: Phase
    first: int
    last: int
    """Positions in the sequence. They differ where operations are too short to draw apart."""
    start: Ticks
    end: Ticks


def bars(
    timetable: Schedule, machine: int, status: MachineStatus | None, view: Window, finest: float
) -> Iterator[Bar]:
    """Operations within `finest` of each other, and shorter than that, share a bar."""
    starts, ends, column = timetable.starts, timetable.ends, itemgetter(machine)
    finished, started = (status.finished, status.started) if status else (0, 0)
    begun: Phase = "running" if status and status.state in ("running", "maintenance") else "stopped"
    phases: tuple[tuple[Phase, int, int], ...] = (
        ("done", 0, finished),
        ("planned", max(started, finished), len(starts)),
        (begun, finished, started),
    )
    in_view = bisect_right(ends, view.start, key=column), bisect_left(starts, view.end, key=column)
    for phase, head, tail in phases:
        first, stop = max(head, in_view[0]), min(tail, in_view[1])
        while first < stop:
            start = starts[first][machine]
            last = max(first, bisect_right(ends, start + finest, first, stop, key=column) - 1)
            if ends[last][machine] > start:
                yield Bar(phase, first, last, start, ends[last][machine])
            first = last + 1


def windows_in(windows: Sequence[Window], view: Window, finest: float) -> Iterator[Window]:
    index = first_open_after(windows, view.start)
    while index < len(windows) and windows[index].start < view.end:
        start = windows[index].start
        last = max(index, first_open_after(windows, start + int(finest)) - 1)
        yield Window(start, windows[last].end)
        index = last + 1
