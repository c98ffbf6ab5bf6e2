"""What each machine waits for, and for how long by cause."""

from collections import Counter

from supervisor.control.guards import Wait
from supervisor.control.records import Cause, Waited
from supervisor.control.state import State
from supervisor.model.ticks import Instant
from supervisor.model.windows import next_window

_TOLD_ELSEWHERE = ("doubt", "link", "fault", "journal", "hold")


class Waits:
    def __init__(self, state: State, now: Instant) -> None:
        self._state = state
        self.current: list[Wait | None] = [None] * len(state.machines)
        self._since = [now] * len(state.machines)
        self._ticks: list[Counter[Cause]] = [Counter() for _ in state.machines]

    def note(self, j: int, wait: Wait | None, now: Instant) -> None:
        state, before = self._state, self.current[j]
        self._count(j, now)
        if wait == before:
            return
        self.current[j], state.stirred = wait, True
        if wait and wait.cause not in _TOLD_ELSEWHERE and (before is None or before.reason != wait.reason):
            state.tell(f"{state.plant.line.machines[j].name} waits: {wait.reason}")

    def store(self, j: int, now: Instant) -> None:
        self._count(j, now)
        for cause, ticks in self._ticks[j].items():
            self._state.save(
                Waited(self._state.period.number, self._state.machines[j].record.name, cause, ticks)
            )
        self._ticks[j].clear()

    def store_all(self, now: Instant) -> None:
        for j in range(len(self.current)):
            self.store(j, now)

    def _count(self, j: int, now: Instant) -> None:
        state, wait, since = self._state, self.current[j], self._since[j]
        self._since[j] = now
        zero = state.period.zero
        if wait is None or zero is None or now <= max(since, zero) or state.progress.head(j) is None:
            return
        since = max(since, zero)
        # A machine in maintenance is often switched off or in manual mode. The window is the cause.
        window = next_window(state.course.windows[j], since - zero)
        closed = window is not None and window.start <= since - zero
        self._ticks[j]["maintenance" if closed else wait.cause] += now - since
