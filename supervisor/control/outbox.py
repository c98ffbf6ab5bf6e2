"""What the core has yet to hand to its surroundings: records for the journal, and requests for the shell."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from supervisor.control.kept import Kept
from supervisor.control.plan import ReplanInput
from supervisor.control.records import Record
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.ticks import Ticks

Level: TypeAlias = Literal["debug", "info", "warning", "error"]


@dataclass(frozen=True, eq=False)
class Retime:
    """Compute `retime(given)` beside the control loop, and report it."""

    given: ReplanInput


@dataclass(frozen=True, eq=False)
class Search:
    """Ask the planner, in place of any search before, and report its plan or its failure."""

    base: Problem
    schedule: Schedule
    frozen_until: Ticks
    """The operations that the schedule starts before this stay in place."""
    solver: str
    time_limit_s: float
    background: bool
    """No start waits for it."""
    kept: Kept | None = None

    def problem(self) -> tuple[Problem, bool]:
        """Work it out beside the control loop. Also says whether it leaves all that `base` does to choose."""
        base, until = self.base, self.frozen_until
        if kept := self.kept:
            base = replace(base, routes={**base.routes, **kept.routes})
            until = max(until, kept.firsts_until, kept.frozen.end_in(self.schedule, base.under_way))
        if until <= base.under_way.now:
            return base, True
        later = problem_at(base, self.schedule, until)
        return (base, True) if later.under_way.placed == base.under_way.placed else (later, False)


@dataclass(frozen=True)
class CancelSearch:
    pass


@dataclass(frozen=True)
class Reconnect:
    machine: int


@dataclass(frozen=True)
class Tell:
    level: Level
    sentence: str


Effect: TypeAlias = Retime | Search | CancelSearch | Reconnect | Tell


class Outbox:
    def __init__(self) -> None:
        self.records: list[Record] = []
        self.effects: list[Effect] = []
        self.serial = 0
        """Of the last record made."""
        self.urgent = False
        """A start waits for the journal."""
        self.needs_dispatch = True
        """Something changed that another machine, or a watcher, may care about."""

    def save(self, record: Record) -> None:
        self.records.append(record)
        self.serial += 1
        self.needs_dispatch = True

    def tell(self, sentence: str, level: Level = "info") -> None:
        self.effects.append(Tell(level, sentence))
        self.needs_dispatch = True

    def take_records(self) -> tuple[list[Record], int]:
        """The records to commit, and the serial number to report once they are."""
        records, self.records, self.urgent = self.records, [], False
        return records, self.serial

    def take_effects(self) -> list[Effect]:
        effects, self.effects = self.effects, []
        return effects
