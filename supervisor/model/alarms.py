"""What needs a person's attention, how urgently, and what can be done about it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

AlarmKind: TypeAlias = Literal[
    "in_doubt",
    "unexpected_start",
    "unclaimed",
    "fault",
    "link_down",
    "not_accepted",
    "journal",
    "reload",
    "planner",
    "file",
    "overdue",
    "stalled",
    "overrun",
    "backlog",
    "late",
    "rejects",
    "caught",
    "deadlock",
    "unplanned",
    "no_plan",
    "setup_late",
    "crew",
    "lifted_out",
]
STOPPING: tuple[AlarmKind, ...] = (
    *("in_doubt", "unexpected_start", "journal", "no_plan", "caught", "deadlock"),
    *("fault", "link_down", "not_accepted", "stalled", "rejects", "setup_late"),
)
"""With these, a machine makes nothing until somebody acts."""
_WARNINGS: tuple[AlarmKind, ...] = (
    *("reload", "unplanned", "crew", "overdue", "overrun", "unclaimed", "lifted_out"),
    *("late", "backlog", "planner", "file"),
)
URGENCY = {kind: rank for rank, kind in enumerate((*STOPPING, *_WARNINGS))}
Action: TypeAlias = Literal[
    "done",
    "repeat",
    "count",
    "scrap",
    "hold",
    "drain",
    "window",
    "maintenance",
    "order",
    "first",
    "station",
    "setups",
    "moved",
]


@dataclass(frozen=True)
class Alarm:
    kind: AlarmKind
    cause: str
    machine: str | None = None
    job: str | None = None
    order: str | None = None
    remedy: str = ""
    """Kept apart, because the page has buttons where this names a command."""
    step: int | None = None
    """The step that a ruling on its part would be about, from 1."""
    good_between: tuple[int, int] | None = None
    """For a lot in doubt: the least and the most good pieces that it has at that step."""
    window: int | None = None
    """The id of the maintenance that it is about."""
    actions: tuple[Action, ...] = ()
    """Those that work as the line stands."""

    @property
    def stops_work(self) -> bool:
        return self.kind in STOPPING

    @property
    def message(self) -> str:
        return f"{self.cause}; {self.remedy}" if self.remedy else self.cause
