"""The bit protocol: the bit handshake, with the timers that it leaves out."""

from supervisor.control.protocols.bit_handshake import RAISE, BitHandshake
from supervisor.control.protocols.interface import Condition, Job, Memory, News
from supervisor.control.protocols.refusals import Refusals
from supervisor.model.signals import Signals, Wiring
from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import SECOND, Instant, Ticks

# Real time. A simulation's speed does not shorten these.
ANSWER = SECOND
"""A machine gets this long to answer a signal, or its link's `timeout` if that is longer."""
_PULSES_IN_AN_ANSWER = 10
"""`start` stays high, and low, for at least this share of that time, so that a scan sees it."""
_ATTENTION = 5 * SECOND
"""Nothing starts for this long after a machine has worked unasked: somebody may be at it."""


class BitProtocol:
    kind = "bits"
    stray = unsettled = None

    def __init__(
        self, wiring: Wiring, memory: Memory, timeout: Ticks, speed: float, quiet_since: Instant | None
    ) -> None:
        """`quiet_since` is when an earlier daemon's last write may have left."""
        self.link: LinkState = "connecting"
        self.link_fault: str | None = None
        self.sent_at: Instant | None = None
        self.timed = self.greeted = False
        self._handshake = BitHandshake(wiring, memory)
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
        return Condition.RUNNING if signals.busy else Condition.IDLE if signals.ready else Condition.NOT_READY

    @property
    def fault_code(self) -> int:
        signals = self._handshake.signals
        return signals.fault if signals and signals.fault != 1 else 0

    @property
    def refusal(self) -> str | None:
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
    def asking(self) -> bool:
        signals, intent = self._handshake.signals, self.memory.intent
        holding = self._handshake.wiring.held and intent is not None and intent.started
        return bool(signals and signals.start and not holding)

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
        patience = max(self._answer, self._attention) if self.foreign else self._answer
        news = handshake.read(
            reading,
            scanned=asked - self._start_changed_at >= self._pulse,
            still=asked - self._changed_at >= patience,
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

    def excuse(self, now: Instant) -> None:
        """Such a machine has no sign of life that could be missed."""

    def silence(self, now: Instant) -> None:
        """Such a machine has no sign of life that could be missed."""

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        refused = bool(self._writing) and not unanswered
        self._handshake.lose(unsent=refused and self._writing == RAISE)
        self.link, self.link_fault, self.timed, self._writing = "down", reason, False, None
        if refused:
            self._refusals.add(now)
            self._refused_write, self._rest_until = reason, now + 2 * self._answer
        if unanswered:
            self._quiet_until = now + self._write_life

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        handshake, intent = self._handshake, self.memory.intent
        if now < self._rest_until:
            permit = None
        elif now - self._start_changed_at < self._pulse:
            permit = None if intent is None else intent.job if handshake.offered else permit
        self._writing = values = handshake.next_write(permit)
        if values == RAISE:
            self.sent_at, self.timed = now, True
        elif intent is None:
            self.sent_at = None
        if values and "start" in values:
            self._start_changed_at = now
        return values

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        self._handshake.wrote(values, permit)
        self._writing = None
        self._start_written |= "start" in values

    def saved(self) -> None:
        self._handshake.saved()

    def suspect(self, job: Job, reason: str) -> None:
        self._handshake.suspect(job, reason)
        self.sent_at, self.timed = None, False

    def settle(self) -> None:
        self._handshake.settle()


def _essence(signals: Signals) -> tuple[int, ...]:
    return signals.busy, signals.done, signals.count, bool(signals.fault)
