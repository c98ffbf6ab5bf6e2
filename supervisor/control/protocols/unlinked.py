"""A store, or a machine that parts only pass. Nothing is asked of it, so it is always up and idle."""

from supervisor.control.protocols.interface import Condition, Intent, Job, Memory, News, Runs, Tally
from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import Instant

_HAS_WORK = "it has no link, but a part's route has work here; give it a link, or scrap the part"


class UnlinkedProtocol:
    kind = "none"
    runs = Runs.CYCLE
    condition = Condition.IDLE
    greeted = True
    asking = unsaved = False
    fault_code = unclaimed = 0
    unsettled = foreign = stray = None

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        """It has an intent only if an earlier link has left one, which is then in doubt."""
        self.link: LinkState = "up"
        self.link_fault: str | None = None
        self.sent_at: Instant | None = None
        self.timed = False
        self.outcome: Tally | None = None
        self.refusal: str | None = None

    @property
    def ready(self) -> bool:
        return self.memory.intent is None

    def next_write(self, permit: Job | None, now: Instant) -> None:
        """A part keeps its route through an edit, so it may still have a time here."""
        self.refusal = None if permit is None else _HAS_WORK

    def read(self, reading: None, asked: Instant, now: Instant) -> tuple[News, ...]:
        return ()

    def suspect(self, job: Job, reason: str) -> None:
        self.memory = Memory(Intent(job, doubt=reason))

    def settle(self) -> None:
        self.memory = Memory()

    def saved(self) -> None:
        """Nothing waits for the journal."""

    def resize(self, pieces: int) -> None:
        """It has no runs."""

    def excuse(self, now: Instant) -> None:
        """There is no link to fail."""

    def silence(self, now: Instant) -> None:
        """There is no link to fail."""

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        """There is no link to fail."""

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        """Nothing is ever written."""
