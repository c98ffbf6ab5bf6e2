"""The protocol of a machine that runs while a bit is high: its handshake, with the timers of the bits."""

from supervisor.control.protocols.bits import BitProtocol
from supervisor.control.protocols.handshakes.run import RunHandshake
from supervisor.control.protocols.interface import PROGRESS_EVERY, Condition, Job, News, Runs
from supervisor.model.ticks import Instant, Ticks
from supervisor.model.wiring.signals import Signals

_LAST_CYCLE = 1.5
"""Without `busy`, a machine has stopped when it has counted nothing for this many cycles."""


class RunProtocol(BitProtocol):
    kind = "run"
    runs = Runs.HELD

    def __init__(
        self,
        handshake: RunHandshake,
        timeout: Ticks,
        speed: float,
        quiet_since: Instant | None,
        rewrite_every: Ticks | None = None,
    ) -> None:
        super().__init__(handshake, timeout, speed, quiet_since, rewrite_every)
        self._run, self._has_busy = handshake, "busy" in handshake.wiring.mapped
        self._progress_every, self._progress_at = round(PROGRESS_EVERY * speed), 0
        self._counted_at: Instant | None = None
        self._cycle: Ticks = 0
        """The time between the open run's last two counts."""

    @property
    def condition(self) -> Condition:
        shown, intent = super().condition, self.memory.intent
        if shown not in (Condition.IDLE, Condition.NOT_READY) or intent is None or not intent.started:
            return shown
        # `busy` may fall between two cycles, and many machines drop `ready` while they work.
        is_at_work = not self._run.still or (self._run.is_holding and not self._has_busy)
        return Condition.RUNNING if is_at_work else shown

    @property
    def refusal(self) -> str | None:
        if self._has_busy and self._run.is_holding and self.condition is Condition.IDLE and self._run.still:
            return "`start` is high, but it does not run; see that it is in automatic mode, and has material"
        return super().refusal

    @property
    def unclaimed(self) -> int:
        return self._run.ledger.counted if self.memory.intent is None else 0

    @property
    def asking(self) -> bool:
        """A daemon that stops must not leave `start` high, since nothing would end the run."""
        return self._run.signals is not None and self._run.raised

    def read(self, reading: Signals, asked: Instant, now: Instant) -> tuple[News, ...]:
        run = self._run
        counted, timed = run.ledger.counted, self.timed
        news = super().read(reading, asked, now)
        # Each run ends with its signals standing still.
        self.timed = timed and not reading.fault
        if self._read_back.has_failed("start"):
            run.stopping = True
        if not run.is_holding or reading.fault:
            self._counted_at = None
        elif run.ledger.counted > counted:
            self._cycle = 0 if self._counted_at is None else now - self._counted_at
            self._counted_at = now
        if News.FINISHED in news:
            self.outcome, self._cycle = run.outcome, 0
        if run.note_progress(due=now - self._progress_at >= self._progress_every):
            self._progress_at = now
        return news

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        super().lose(reason, unanswered, now)
        self._run.ledger.unbroken, self._counted_at = False, None

    def resize(self, pieces: int) -> None:
        self._run.resize(pieces)

    def _narrowed(self, permit: Job | None, now: Instant) -> Job | None:
        return permit if self._run.is_holding else super()._narrowed(permit, now)

    def _patience(self) -> Ticks:
        intent = self.memory.intent
        if intent is None or self._has_busy:
            return super()._patience()
        # One long wait between two counts was a jam, and no cycle.
        cycle = max(intent.job.cycle, min(self._cycle, 4 * intent.job.cycle))
        return self._answer + round(_LAST_CYCLE * cycle)
