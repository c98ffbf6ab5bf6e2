"""The bit protocol: the bit handshake, with the timers that it leaves out."""

from supervisor.control.protocols.handshakes.bits import LOWER, RAISE, BitHandshake
from supervisor.control.protocols.interface import Condition, Job, Memory, News, Runs, Tally
from supervisor.control.protocols.read_back import ReadBack
from supervisor.control.protocols.refusals import Refusals
from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import SECOND, Instant, Ticks
from supervisor.model.wiring.signals import NUMBERS, Signals

# Real time. A simulation's speed does not shorten these.
ANSWER = SECOND
"""A machine gets this long to answer a signal, or its link's `timeout` if that is longer."""
_PULSES_IN_AN_ANSWER = 10
"""`start` stays high, and low, for at least this share of that time, so that a scan sees it."""
_ATTENTION = 5 * SECOND
"""Nothing starts for this long after a machine has worked unasked: somebody may be at it."""
_REWRITES_IN_TIME = 3
"""After this many times `rewrite_every` without a write, the watchdog may be about to clear `start`."""


class BitProtocol:
    kind = "bits"
    stray = unsettled = None
    runs = Runs.CYCLE
    outcome: Tally | None = None

    def __init__(
        self,
        handshake: BitHandshake,
        timeout: Ticks,
        speed: float,
        quiet_since: Instant | None,
        rewrite_every: Ticks | None = None,
    ) -> None:
        """`quiet_since` is when an earlier daemon's last write may have left."""
        self.link: LinkState = "connecting"
        self.link_fault: str | None = None
        self.sent_at: Instant | None = None
        self.timed = self.greeted = False
        self._handshake = handshake
        self._write_life = round(timeout * speed)
        self._answer = round(max(timeout, ANSWER) * speed)
        self._pulse = self._answer // _PULSES_IN_AN_ANSWER
        self._attention = round(_ATTENTION * speed)
        self._quiet_until = 0 if quiet_since is None else quiet_since + self._write_life
        self._changed_at = self._start_changed_at = 0
        self._writing: dict[str, int] | None = None
        self._start_written = False
        """Since the last reading. The machine's time to answer counts from the next."""
        self._refusals = Refusals(speed)
        self._rest_until = 0
        self._refused_write: str | None = None
        self._read_back = ReadBack(self._answer, speed)
        self._rewrite_every = rewrite_every and round(rewrite_every * speed)
        self._rewriting = False
        self._writing_since = 0
        self._fed_at: Instant | None = None
        """When the last write that the PLC confirmed was sent."""

    @property
    def memory(self) -> Memory:
        return self._handshake.memory

    @property
    def unsaved(self) -> bool:
        return self._handshake.unsaved

    @property
    def ready(self) -> bool:
        return self._handshake.ready

    @property
    def condition(self) -> Condition:
        signals = self._handshake.signals
        if signals is None:
            return Condition.UNKNOWN
        if signals.fault:
            return Condition.FAULT
        # Many machines drop `ready` while they work.
        if signals.busy:
            return Condition.RUNNING
        return Condition.IDLE if signals.ready else Condition.NOT_READY

    @property
    def fault_code(self) -> int:
        signals = self._handshake.signals
        return signals.fault if signals and signals.fault != 1 else 0

    @property
    def refusal(self) -> str | None:
        intent = self.memory.intent
        if not (intent and intent.started) and (fault := self._read_back.fault("start", *NUMBERS)):
            return fault
        if not self._refusals.troubling:
            return None
        if self._refused_write:
            return f"it cannot be started: {self._refused_write}"
        return (
            "it reports idle, but takes no start; see that it is in automatic mode, and check `start` with "
            "`fms check --watch`"
        )

    @property
    def foreign(self) -> str | None:
        unasked = self._handshake.foreign and self.memory.intent is None
        return "it has started by itself, or by somebody's hand; look at the machine" if unasked else None

    @property
    def unclaimed(self) -> int:
        return 0

    @property
    def asking(self) -> bool:
        signals, intent = self._handshake.signals, self.memory.intent
        holding = self._handshake.wiring.held and intent is not None and intent.started
        if signals is None or holding:
            return False
        return self._handshake.raised or bool(signals.start and not self._read_back.has_failed("start"))

    def read(self, reading: Signals, asked: Instant, now: Instant) -> tuple[News, ...]:
        handshake = self._handshake
        self.link, self.link_fault = "up", None
        if asked < self._quiet_until:
            return ()
        before, self.greeted = handshake.signals, True
        if before is None or self._start_written or before.start != reading.start:
            self._changed_at = self._start_changed_at = now
        elif _essence(before) != _essence(reading):
            self._changed_at = now
        self._start_written = False
        self._read_back.read(reading, now)
        news = handshake.read(
            reading,
            scanned=asked - self._start_changed_at >= self._pulse,
            still=asked - self._changed_at >= self._patience(),
        )
        if reading.fault or (handshake.still and not reading.busy):
            self.timed = False
        self._refusals.age(now)
        if News.STARTED in news:
            self._refusals.clear()
        elif News.WITHDRAWN in news:
            self._refusals.add(now)
            self._refused_write = None
        return news

    def _patience(self) -> Ticks:
        """For how long the signals must stand still before nothing more is expected of the machine."""
        return max(self._answer, self._attention) if self.foreign else self._answer

    def excuse(self, now: Instant) -> None:
        """A machine with bits has no sign of life that could be missed."""

    def silence(self, now: Instant) -> None:
        """A machine with bits has no sign of life that could be missed."""

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        refused = bool(self._writing) and not unanswered
        self._handshake.lose(unsent=refused and self._writing == RAISE and not self._rewriting)
        self._read_back.lose()
        self.link, self.link_fault, self.timed, self._writing = "down", reason, False, None
        if refused:
            self._refusals.add(now)
            self._refused_write, self._rest_until = reason, now + 2 * self._answer
        if unanswered:
            self._quiet_until = now + self._write_life

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        change = self._next_change(permit, now)
        self._writing, self._writing_since = change or self._next_rewrite(now), now
        self._rewriting = change is None
        return self._writing

    def _next_change(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        handshake, intent = self._handshake, self.memory.intent
        permit = self._narrowed(permit, now)
        about_to_start = intent is not None and not handshake.offered and permit == intent.job
        if about_to_start and any(map(self._read_back.is_open, NUMBERS)):
            return None
        values = handshake.next_write(permit)
        seen_high = handshake.signals is not None and handshake.signals.start
        if values == LOWER and intent is None and not seen_high and now < self._rest_until:
            return None  # A mere precaution, and the PLC has just refused a write.
        if values == RAISE:
            self.sent_at, self.timed = now, True
        elif intent is None:
            self.sent_at = None
        if values and "start" in values:
            self._start_changed_at = now
        return values

    def _narrowed(self, permit: Job | None, now: Instant) -> Job | None:
        """The permit, as the timers and the writes that have not read back leave it."""
        intent, read_back = self.memory.intent, self._read_back
        just_changed = now - self._start_changed_at < self._pulse
        if now < self._rest_until:
            return None
        if intent is None:
            unsure = read_back.is_open("start") or any(map(read_back.has_failed, NUMBERS))
            return None if just_changed or unsure else permit
        if self._handshake.offered:
            return intent.job if just_changed else permit
        has_numbers = not self._handshake.wiring.mapped.isdisjoint(NUMBERS)
        may_be_cleared = has_numbers and self._rewrite_every and not self._is_fed(now)
        return None if may_be_cleared else permit

    def _next_rewrite(self, now: Instant) -> dict[str, int] | None:
        if not self._rewrite_every or now < self._rest_until:
            return None
        if self._fed_at is not None and now - self._fed_at < self._rewrite_every:
            return None
        return self._handshake.rewrite(in_time=self._is_fed(now))

    def _is_fed(self, now: Instant) -> bool:
        if not self._rewrite_every or self._fed_at is None:
            return False
        return now - self._fed_at <= _REWRITES_IN_TIME * self._rewrite_every

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        self._writing, self._fed_at = None, self._writing_since
        if not self._rewriting:
            self._handshake.wrote(values, permit)
            self._read_back.wrote(self._handshake.shown(values))
            self._start_written |= "start" in values

    def saved(self) -> None:
        self._handshake.saved()

    def resize(self, pieces: int) -> None:
        """Its runs are not open-ended."""

    def suspect(self, job: Job, reason: str) -> None:
        self._handshake.suspect(job, reason)
        self.sent_at, self.timed = None, False

    def settle(self) -> None:
        self._handshake.settle()


def _essence(signals: Signals) -> tuple[int, ...]:
    return signals.busy, signals.done, signals.count, bool(signals.fault)
