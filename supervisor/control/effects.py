"""What the core asks of its surroundings, besides writes to PLCs and to the journal."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from supervisor.control.retiming import Situation
from supervisor.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Retime:
    """Compute `retime(situation)` beside the control loop, and report it."""

    situation: Situation


@dataclass(frozen=True, eq=False)
class Search:
    """Ask the planner, in place of any search before, and report its plan or its failure."""

    problem: Problem
    solver: str
    time_limit_s: float
    background: bool
    """No start waits for it."""


@dataclass(frozen=True)
class CancelSearch:
    pass


@dataclass(frozen=True)
class Reconnect:
    machine: int


@dataclass(frozen=True)
class Tell:
    level: Literal["debug", "info", "warning", "error"]
    sentence: str


Effect: TypeAlias = Retime | Search | CancelSearch | Reconnect | Tell
