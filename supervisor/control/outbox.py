"""What the core has yet to hand to its surroundings: records for the journal, and requests for the shell."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from supervisor.control.records import AnyRecord

Level: TypeAlias = Literal["debug", "info", "warning", "error"]


class Effect:
    """A request for the shell. The replanner has three more, in `replanning/requests.py`."""


@dataclass(frozen=True)
class Reconnect(Effect):
    machine: int


@dataclass(frozen=True)
class Tell(Effect):
    level: Level
    sentence: str


class Outbox:
    def __init__(self) -> None:
        self.records: list[AnyRecord] = []
        self.effects: list[Effect] = []
        self.serial = 0
        """Of the last record made."""
        self.urgent = False
        """A start waits for the journal."""
        self.needs_dispatch = True
        """Something changed that another machine, or a watcher, may care about."""

    def save(self, record: AnyRecord) -> None:
        self.records.append(record)
        self.serial += 1
        self.needs_dispatch = True

    def tell(self, sentence: str, level: Level = "info") -> None:
        self.effects.append(Tell(level, sentence))
        self.needs_dispatch = True

    def take_records(self) -> tuple[list[AnyRecord], int]:
        """The records to commit, and the serial number to report once they are."""
        records, self.records, self.urgent = self.records, [], False
        return records, self.serial

    def take_effects(self) -> list[Effect]:
        effects, self.effects = self.effects, []
        return effects
