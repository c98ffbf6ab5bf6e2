"""What dispatch knows of a machine's protocol: it offers an operation, and hears what became of it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import SECOND, Instant, Ticks

PROGRESS_EVERY = 2 * SECOND
"""Real time. A run's tally is stored no more often than this, unless something else has happened."""
CHANGED = "its machine's protocol was changed while it was there"
"""The doubt about a run that one kind of protocol has left to another."""


class Job(NamedTuple):
    """One run: as much of a lot's operation as the machine is asked for at once."""

    number: int
    recipe: int
    pieces: int = 1
    per_cycle: int = 1
    cycle: Ticks = 0
    """How long one cycle takes, by the plant file."""
    source: int = 0
    target: int = 0
    """For a carrier, as its PLC calls them. An empty run has no source."""


class Tally(NamedTuple):
    """The pieces that a run has made."""

    good: int = 0
    scrap: int = 0

    @property
    def total(self) -> int:
        return self.good + self.scrap


class Runs(Enum):
    """How a machine takes a lot. Dispatch offers it runs until the lot is made."""

    CYCLE = auto()
    """A run is one cycle."""
    QUANTITY = auto()
    """A run is as many cycles as fit before the next window, and cannot be stopped."""
    HELD = auto()
    """A run is the rest of the lot. It goes on for as long as it is permitted, and may end with less."""
    WATCHED = auto()
    """A run is the rest of the lot, through any windows. People start the machine, and it counts."""
    REPORTED = auto()
    """The same, but people say what is made."""

    @property
    def is_open_ended(self) -> bool:
        """A run can be given another size while it goes on."""
        return self not in (Runs.CYCLE, Runs.QUANTITY)

    @property
    def spans_windows(self) -> bool:
        return self in (Runs.WATCHED, Runs.REPORTED)

    @property
    def counts_each_cycle(self) -> bool:
        return self in (Runs.HELD, Runs.WATCHED)


@dataclass(frozen=True)
class Intent:
    """A run that the machine may have been asked for. It is stored before the machine is."""

    job: Job
    marks: tuple[int, ...] = ()
    """What the protocol needs to tell, after a crash, what became of it."""
    started: bool = False
    doubt: str | None = None
    """Why nobody can tell from the signals what became of it."""
    tally: Tally = Tally()  # noqa: RUF009
    """What it is known to have made so far."""
    at_most: int | None = None
    """In a doubt: the most pieces that it can have made, if that is not all that it was asked for."""


@dataclass(frozen=True)
class Memory:
    """What the journal keeps of a protocol."""

    intent: Intent | None = None
    counters: tuple[int, ...] | None = None
    """The machine's counters, as last explained. None before the first contact."""


class News(Enum):
    STARTED = auto()
    FINISHED = auto()
    REJECTED = auto()
    """It finished, and all its pieces are scrap."""
    IN_DOUBT = auto()
    WITHDRAWN = auto()
    STRAY = auto()
    """The machine started while no intent was open."""


class Condition(Enum):
    """What the machine says of itself."""

    UNKNOWN = auto()
    IDLE = auto()
    RUNNING = auto()
    FAULT = auto()
    NOT_READY = auto()


class MachineProtocol(Protocol):
    """A pure state machine. Its caller alternates: it reports a reading, or it asks for a write and reports
    how that went."""

    kind: str
    """Memory that one kind has left means nothing to another."""
    runs: Runs
    outcome: Tally | None
    """After FINISHED: what the run made. None means that all its pieces are good."""
    link: LinkState
    link_fault: str | None
    sent_at: Instant | None
    """When the open intent's start was asked for, if this daemon did."""
    timed: bool
    """The open operation has been watched without a break or a fault."""

    @property
    def memory(self) -> Memory:
        """A new object after each change that must be stored, so that `is` finds a change."""

    @property
    def unsaved(self) -> bool:
        """The next step waits until `saved` is called."""

    @property
    def condition(self) -> Condition: ...

    @property
    def fault_code(self) -> int: ...

    @property
    def greeted(self) -> bool:
        """The link has worked for long enough that the machine would take a start."""

    @property
    def ready(self) -> bool:
        """The machine reports idle, and nothing of ours is running or in doubt on it."""

    @property
    def unsettled(self) -> str | None:
        """What to wait for, if the readings cannot be acted on yet."""

    @property
    def refusal(self) -> str | None:
        """Cause and remedy, if the machine reports idle and yet takes no start."""

    @property
    def foreign(self) -> str | None:
        """In words, if the machine is at work on something that we did not ask for."""

    @property
    def unclaimed(self) -> int:
        """How far the machine's count has risen while no run was open. That goes to the next run."""

    @property
    def stray(self) -> Job | None:
        """After STRAY: what the machine started, if it can tell."""

    @property
    def asking(self) -> bool:
        """The machine can be reached, and still holds a start of ours."""

    def read(self, reading: Any, asked: Instant, now: Instant) -> tuple[News, ...]:
        """`reading` is whatever this kind's station gives. It was asked for at `asked`."""

    def excuse(self, now: Instant) -> None:
        """The link cannot read just now, so the machine only seems to be silent."""

    def silence(self, now: Instant) -> str | None:
        """Cause and remedy, if the link answers but the machine behind it is gone."""

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        """The link failed. With `unanswered`, a write may have reached the machine, or may still."""

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        """`permit` is the job that may start at this moment, if any. A held run that has started keeps its
        permit for as long as another cycle may begin."""

    def wrote(self, values: dict[str, int], permit: Job | None) -> None: ...

    def saved(self) -> None:
        """The journal holds `memory`."""

    def resize(self, pieces: int) -> None:
        """The open-ended run that has started now asks for this many. With them made, it finishes."""

    def suspect(self, job: Job, reason: str) -> None:
        """Put in doubt a part that was due here, and that the machine may have started unasked."""

    def settle(self) -> None:
        """Somebody decided what became of the operation in doubt."""
