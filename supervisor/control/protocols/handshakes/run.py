"""The supervisor's side of a machine that runs while a bit is high. It has no timers.

A run begins as a cycle of the bit handshake does. `start` rises once in it: when that has fallen, for any
reason, the run ends with what it has made. The ledger's `owner` is the job of a run that ended with less.
"""

from dataclasses import replace

from supervisor.control.protocols.handshakes.bits import RAISE, BitHandshake
from supervisor.control.protocols.interface import Intent, Job, Memory, News, Tally
from supervisor.control.protocols.ledger import Ledger
from supervisor.model.wiring.signals import Signals, Wiring


class RunHandshake(BitHandshake):
    def __init__(self, wiring: Wiring, memory: Memory) -> None:
        super().__init__(wiring, memory)
        self.ledger = Ledger.of(wiring, memory)
        self.outcome = Tally()
        self.stopping = False
        """The open run's `start` has fallen, or must."""

    @property
    def is_holding(self) -> bool:
        intent = self.memory.intent
        return bool(intent and not intent.doubt and self.offered and self.raised and not self.stopping)

    def read(self, signals: Signals, *, scanned: bool, still: bool) -> tuple[News, ...]:
        intent, counted = self.memory.intent, self.ledger.counted
        is_open = intent is not None and self.offered
        cause = self.ledger.read(signals, intent.job if intent and is_open else None)
        if intent and is_open and not intent.doubt:
            before, self.signals, self.still = self.signals, signals, still
            return self._follow_run(intent, before, signals, cause)
        if intent and not is_open and self.ledger.counted != counted:
            self._close()
        news = super().read(signals, scanned=scanned, still=still)
        self.note_progress(due=bool(cause))
        return news

    def next_write(self, permit: Job | None) -> dict[str, int] | None:
        intent = self.memory.intent
        if intent and not self.offered and permit == intent.job and self.ledger.is_complete(intent.job):
            self.offered = self.stopping = True  # Late cycles of the run before have made it.
        return super().next_write(permit)

    def note_progress(self, *, due: bool) -> bool:
        """Put the counts into `memory`. False if that is not needed yet."""
        is_behind = self.ledger.is_behind(self.memory, progress_due=due)
        if is_behind:
            self.memory = self.ledger.memory(self.memory.intent)
        return is_behind

    def resize(self, pieces: int) -> None:
        if intent := self.memory.intent:
            self.memory = self.ledger.memory(replace(intent, job=intent.job._replace(pieces=pieces)))

    def rewrite(self, *, in_time: bool) -> dict[str, int] | None:
        if not self.raised:
            return super().rewrite(in_time=in_time)
        # Had a watchdog cleared it, the machine would start again without its recipe.
        return RAISE if self.signals is not None and self.is_holding and in_time else None

    def suspect(self, job: Job, reason: str) -> None:
        self.ledger.allow_for(job, None)
        self.memory, self.offered = self.ledger.memory(Intent(job, doubt=reason)), True

    def settle(self) -> None:
        self._end(owner=0)

    def _marks(self, signals: Signals) -> tuple[int, ...]:
        return ()

    def _intend(self, job: Job, signals: Signals) -> None:
        if self.ledger.page and self.ledger.page.owner != job.number:
            self.ledger.turn(0)
        self.memory = self.ledger.memory(Intent(job))
        self.unsaved, self.offered, self.stopping = True, False, False

    def _end(self, owner: int) -> None:
        self.ledger.turn(owner)
        self.memory = self.ledger.memory(None)
        self._close()

    def _may_lower(self, signals: Signals, permit: Job | None) -> bool:
        intent = self.memory.intent
        is_permitted = intent is not None and permit is not None and permit.number == intent.job.number
        if intent and is_permitted and self.is_holding and not self.ledger.is_complete(intent.job):
            return False
        self.stopping = True
        return True

    def _watch(self, signals: Signals) -> tuple[News, ...]:
        ledger, is_idle = self.ledger, self.memory.intent is None
        # After a run that ended with less, a late cycle is its lot's.
        is_unasked = is_idle and ledger.page is not None and not ledger.page.owner
        worked = is_unasked and bool(signals.busy or ledger.counted)
        if is_unasked and ledger.page and (ledger.counted or ledger.page.bad):
            ledger.turn(0)
        stray = worked and not self.foreign
        self.foreign = worked or (self.foreign and not self.still)
        return (News.STRAY,) if stray else ()

    def _follow_run(
        self, intent: Intent, before: Signals | None, signals: Signals, cause: str | None
    ) -> tuple[News, ...]:
        ledger, news = self.ledger, list[News]()
        if not signals.start and (before is None or self.seen.stood):
            self.stopping = True
        self.seen = self.seen._replace(stood=bool(signals.start))
        if before is None and not cause and self._may_hide_a_restart(intent, signals):
            ledger.allow_for(intent.job, None)
            cause = "`start` and `count` are both found at 0, as after a cold restart"
        is_asked = self.seen.unbroken and self.is_holding
        if not intent.started and (is_asked or signals.start or signals.busy or ledger.counted):
            intent, news = replace(intent, started=True), [News.STARTED]
        if cause:
            intent, news = replace(intent, doubt=cause), [*news, News.IN_DOUBT]
        if news:
            self.memory, self.unsaved = ledger.memory(intent), True
        if cause or not self._has_stopped(intent.job, signals):
            return tuple(news)
        self.outcome = ledger.tally(intent.job)
        self._end(owner=0 if ledger.is_complete(intent.job) else intent.job.number)
        return (*news, News.FINISHED if intent.started else News.WITHDRAWN)

    def _may_hide_a_restart(self, intent: Intent, signals: Signals) -> bool:
        """From any other count, a restart shows as a fall."""
        survived = signals.start or (self.wiring.shows_restart and self._intact(intent, signals))
        return not signals.count and not survived

    def _has_stopped(self, job: Job, signals: Signals) -> bool:
        if self.raised or signals.start or signals.busy or not self.still:
            return False
        may_be_paused = signals.fault or not signals.ready
        return not may_be_paused or self.ledger.is_complete(job)
