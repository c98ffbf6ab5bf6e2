"""What people want kept in a plan, and so is withheld from a search. All of it is pure."""

from collections.abc import Mapping
from typing import NamedTuple

from supervisor.model.plans.problem import UnderWay
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.routes import Route
from supervisor.model.ticks import Ticks


class Frozen(NamedTuple):
    """What is planned to start before `until` keeps its machine and its turn."""

    until: Ticks = 0
    settled: int = 0
    """That holds for the parts up to this number. No search has looked at later ones yet."""

    def end_in(self, schedule: Schedule, state: UnderWay) -> Ticks:
        """The operations that start before this are the schedule's head. 0 if none is frozen."""
        end = 0
        if self.until <= state.now:
            return end
        for position, part in enumerate(schedule.parts):
            if not 0 < part.number <= self.settled:
                continue
            begun = len(state.placed[position].starts) if position < len(state.placed) else 0
            for operation in schedule.operations_of(position)[begun:]:
                if schedule.start_of[operation] >= self.until:
                    break
                end = max(end, schedule.start_of[operation] + 1)
        return end


class Kept(NamedTuple):
    routes: Mapping[int, Route]
    """By part number, with only the pinned machine at each step that has it."""
    firsts_until: Ticks
    """By then the parts that go first have entered."""
    frozen: Frozen
