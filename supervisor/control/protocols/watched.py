"""A machine that people start. Nothing is written: a run opens once it is stored, and its count ends it."""

from dataclasses import replace

from supervisor.control.protocols.interface import (
    PROGRESS_EVERY,
    Condition,
    Intent,
    Job,
    Memory,
    News,
    Runs,
    Tally,
)
from supervisor.control.protocols.ledger import Ledger
from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import Instant
from supervisor.model.wiring.signals import Signals, Wiring


class WatchedProtocol:
    """The ledger's `owner` is the last run's recipe."""

    kind = "watched"
    runs = Runs.WATCHED
    asking = False
    unsettled = refusal = foreign = stray = None

    def __init__(self, wiring: Wiring, memory: Memory, speed: float) -> None:
        self.memory = memory
        self.link: LinkState = "connecting"
        self.link_fault: str | None = None
        self.sent_at: Instant | None = None
        self.timed = self.unsaved = self.greeted = False
        self.outcome: Tally | None = None
        self._ledger = Ledger.of(wiring, memory)
        self._signals: Signals | None = None
        self._was_complete = False
        self._progress_every, self._progress_at = round(PROGRESS_EVERY * speed), 0

    @property
    def condition(self) -> Condition:
        signals, intent = self._signals, self.memory.intent
        if signals is None:
            return Condition.UNKNOWN
        if signals.fault:
            return Condition.FAULT
        if signals.busy:
            return Condition.RUNNING
        if not signals.ready:
            return Condition.NOT_READY
        is_open = intent is not None and intent.started and not intent.doubt
        return Condition.RUNNING if is_open and "busy" not in self._ledger.wiring.mapped else Condition.IDLE

    @property
    def fault_code(self) -> int:
        return self._signals.fault if self._signals and self._signals.fault != 1 else 0

    @property
    def ready(self) -> bool:
        intent = self.memory.intent
        return self._signals is not None and (intent is None or not (intent.started or intent.doubt))

    @property
    def unclaimed(self) -> int:
        return self._ledger.counted if self.memory.intent is None else 0

    def read(self, reading: Signals, asked: Instant, now: Instant) -> tuple[News, ...]:
        self.link, self.link_fault, self.greeted, self._signals = "up", None, True, reading
        self.timed = self.timed and not reading.fault
        intent, ledger = self.memory.intent, self._ledger
        is_open = intent is not None and bool(intent.started or intent.doubt)
        cause = ledger.read(reading, intent.job if intent and is_open else None)
        if intent and not is_open and not self.unsaved and self.sent_at is not None:
            return self._open(intent)
        if intent and intent.started and not intent.doubt:
            if cause:
                self._store(replace(intent, doubt=cause))
                return (News.IN_DOUBT,)
            if self._has_ended(intent.job):
                self.outcome = ledger.tally(intent.job)
                self.settle()
                return (News.FINISHED,)
        progress_due = bool(cause) or now - self._progress_at >= self._progress_every
        if ledger.is_behind(self.memory, progress_due=progress_due):
            self.memory, self._progress_at = ledger.memory(intent), now
        return ()

    def _open(self, intent: Intent) -> tuple[News, ...]:
        """What was counted since the last run is this one's, unless it may well be the last one's surplus."""
        ledger, job, intent = self._ledger, intent.job, replace(intent, started=True)
        assert ledger.page is not None
        early = ledger.tally(job).total
        self.timed = self.timed and not early
        is_more_of_the_same = ledger.page.owner == job.recipe and not ledger.is_far_beyond(
            job, ledger.counted
        )
        if early < job.pieces or is_more_of_the_same:
            self._store(intent)
            return (News.STARTED,)
        ledger.turn(ledger.page.owner)
        ledger.page = ledger.page._replace(unsure=early)
        self._store(replace(intent, doubt="the machine counted a whole lot before this one was open"))
        return News.STARTED, News.IN_DOUBT

    def _has_ended(self, job: Job) -> bool:
        # A torn reading can have the last piece without its verdict. The next one cannot.
        was_complete, self._was_complete = self._was_complete, self._ledger.is_complete(job)
        return self._was_complete and (was_complete or "scrap_count" not in self._ledger.wiring.mapped)

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        intent = self.memory.intent
        if not self.ready or self.unsaved:
            return None
        if intent is None:
            if permit is not None:
                self.sent_at = None
                self._store(Intent(permit))
        elif intent.job == permit:
            self.sent_at, self.timed = now, True
        else:
            self._store(None)
        return None

    def _store(self, intent: Intent | None) -> None:
        self.memory, self.unsaved, self._was_complete = self._ledger.memory(intent), True, False

    def resize(self, pieces: int) -> None:
        if intent := self.memory.intent:
            self.memory = self._ledger.memory(replace(intent, job=intent.job._replace(pieces=pieces)))

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        self.link, self.link_fault, self.timed, self._signals = "down", reason, False, None
        self._ledger.unbroken = self._was_complete = False

    def saved(self) -> None:
        self.unsaved = False

    def suspect(self, job: Job, reason: str) -> None:
        self._store(Intent(job, doubt=reason))

    def settle(self) -> None:
        if intent := self.memory.intent:
            self._ledger.turn(intent.job.recipe)
        self._store(None)

    def excuse(self, now: Instant) -> None:
        """A watched machine has no sign of life that could be missed."""

    def silence(self, now: Instant) -> None:
        """A watched machine has no sign of life that could be missed."""

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        """Nothing is ever written."""
