"""Fits operations between their machines' windows, for the timing rule."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from supervisor.model.shop.cycles import end_of_cycles
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Way
from supervisor.model.shop.windows import LineWindows, Window, fit, next_window
from supervisor.model.ticks import FOREVER, Ticks

Allowance: TypeAlias = Callable[[Part, int, Window], Ticks]
"""How far this part's operation on this machine may run into this window."""


class Gaps:
    def __init__(self, line: Line, windows: LineWindows, grace: Allowance | None, now: Ticks) -> None:
        self._line, self.windows, self._grace = line, windows, grace
        self.clear_until = [now] * len(line.machines)
        """By machine: an operation that ends sooner meets no window, and need not be fitted."""

    def fit(
        self, part: Part, way: Way, start: Ticks, length: Ticks, more: int, free: Ticks
    ) -> tuple[Ticks, Ticks, Ticks]:
        """The start, the end of the first cycle, and the end.

        `length` is that of the first cycle, which `more` follow. Nothing will start there before `free`.
        """
        machine, windows, first_end = way.machine, self.windows[way.machine], start + length
        end = first_end + more * way.time
        if end < self.clear_until[machine] or (not length and self._line.machines[machine].bypass):
            return start, first_end, end
        # A lot needs no grace: the cycle that does not fit waits, and not the whole operation.
        grace = partial(self._grace, part, machine) if self._grace and not more else None
        start, first_end = fit(windows, start, length, grace)
        window = next_window(windows, free)
        self.clear_until[machine] = window.start if window else 4 * FOREVER
        return start, first_end, end_of_cycles(windows, first_end, way.time, more) if more else first_end
