"""A station where a person works. The operation starts once it is stored, and ends when they say so."""

from dataclasses import replace

from supervisor.control.protocols.interface import Condition, Intent, Job, Memory, News, Runs, Tally
from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import Instant


class ManualProtocol:
    kind = "manual"
    runs = Runs.REPORTED
    greeted = True
    asking = False
    fault_code = unclaimed = 0
    unsettled = refusal = foreign = stray = None

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self.link: LinkState = "up"
        self.link_fault: str | None = None
        self.sent_at: Instant | None = None
        self.timed = self.unsaved = False
        self.outcome: Tally | None = None

    @property
    def condition(self) -> Condition:
        intent = self.memory.intent
        return Condition.RUNNING if intent and intent.started and not intent.doubt else Condition.IDLE

    @property
    def ready(self) -> bool:
        intent = self.memory.intent
        return intent is None or not (intent.started or intent.doubt)

    def confirm(self, tally: Tally) -> tuple[News, ...]:
        """With the totals so far. The operation ends once they make up the lot."""
        intent = self.memory.intent
        assert intent is not None
        if tally.total < intent.job.pieces:
            self.memory = Memory(replace(intent, tally=tally))
            return ()
        self.memory, self.outcome = Memory(), tally
        return (News.FINISHED,)

    def resize(self, pieces: int) -> None:
        if intent := self.memory.intent:
            self.memory = Memory(replace(intent, job=intent.job._replace(pieces=pieces)))

    def read(self, reading: None, asked: Instant, now: Instant) -> tuple[News, ...]:
        intent = self.memory.intent
        if intent and intent.started and not intent.doubt and intent.tally.total >= intent.job.pieces:
            return self.confirm(intent.tally)
        if intent is None or not self.ready or self.unsaved or self.sent_at is None:
            return ()
        # Stored at once, since the person sees it and begins.
        self.memory, self.unsaved = Memory(replace(intent, started=True)), True
        return (News.STARTED,)

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        intent = self.memory.intent
        if not self.ready or self.unsaved:
            return None
        if intent is None:
            if permit is not None:
                self.memory, self.unsaved, self.sent_at = Memory(Intent(permit)), True, None
        elif intent.job == permit:
            self.sent_at, self.timed = now, True
        else:
            self.memory, self.unsaved = Memory(), True
        return None

    def saved(self) -> None:
        self.unsaved = False

    def suspect(self, job: Job, reason: str) -> None:
        self.memory = Memory(Intent(job, doubt=reason))

    def settle(self) -> None:
        self.memory = Memory()

    def excuse(self, now: Instant) -> None:
        """There is no link to fail."""

    def silence(self, now: Instant) -> None:
        """There is no link to fail."""

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        """There is no link to fail."""

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        """Nothing is ever written."""
