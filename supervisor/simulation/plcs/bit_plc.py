"""A machine with plain signals, and the habits that such machines have."""

from supervisor.model.ticks import MILLISECOND, Ticks
from supervisor.model.wiring.signals import Signals, Wiring
from supervisor.simulation.plcs.plc import Asked, Mechanism, Plc

_VISIBLE = 300 * MILLISECOND
"""However fast the simulation runs, a wiring that depends on seeing `busy` gets this long to see it."""
_SHORT = MILLISECOND


class BitPlc(Plc):
    def __init__(self, mechanism: Mechanism, wiring: Wiring, *, counter: int = 0) -> None:
        self.wiring = wiring
        self.level = wiring.level
        self.done_pulse: Ticks | None = None
        """With None, `done` stays until the next start, or until a held start falls."""
        self.short_busy = self.deaf = False
        self.start_reads: int | None = None
        """What is read in the place of `start`, if that is another bit."""
        self.top = 0xFFFF
        """After this the count wraps to 0."""
        self._starts = 0
        super().__init__(mechanism, counter=counter)

    def _clear(self, counter: int) -> None:
        super()._clear(0)
        self.inputs = {"start": 0, "job": 0, "recipe": 0}
        self.count, self.scrap_count = counter, 0
        self._start = self._done = False
        self._ended_at = self._by_hand = 0

    @property
    def next_job(self) -> int:
        """A machine that is told no job numbers its own starts."""
        return self.inputs["job"] or self._starts + 1

    def tags(self) -> Signals:
        shown = self.inputs | {
            "busy": int(self.busy),
            "done": int(self._done),
            "count": self.count,
            "scrap_count": self.scrap_count,
            "ready": int(self.ready),
            "fault": self.fault_code,
            "reject": self.reject,
        }
        if self.start_reads is not None:
            shown["start"] = self.start_reads
        return Signals(**{name: shown[name] for name in self.wiring.mapped - self.wiring.unread})

    def press_start(self, cycles: int = 1) -> None:
        """Somebody presses the button on the machine itself."""
        self._by_hand = cycles

    @property
    def starts_unasked(self) -> bool:
        return bool(self._by_hand) and not self.wiring.is_watched

    def latch(self, now: Ticks) -> None:
        before, self._start = self._start, bool(self.inputs["start"])
        is_spent = before and not (self.level or self.wiring.is_open_ended)
        if self._by_hand:
            self._latched = (0, 0, 0)
        elif is_spent:
            self._latched = None
        else:
            self._latched = self._asked()

    def _asked(self) -> Asked | None:
        return (0, self.inputs["job"], self.inputs["recipe"]) if self._start and not self.deaf else None

    def _following(self) -> Asked | None:
        if not self.wiring.is_open_ended or self._fault or not self.ready:
            return None
        return (0, 0, 0) if self._by_hand else self._asked()

    def act(self, now: Ticks) -> None:
        if self.wiring.held:
            self._done &= self._start
        elif self.done_pulse is not None:
            self._done &= now < self._ended_at + self.done_pulse
        was_busy = self.busy
        super().act(now)
        if not self.wiring.is_open_ended:
            self._by_hand = 0
        if was_busy and not self.busy and self.level:
            # A real PLC's next scan comes before anybody has looked.
            self.scan(now)

    def _begin(self, asked: Asked, now: Ticks) -> Ticks:
        job, length = asked[1] or self.next_job, super()._begin(asked, now)
        self.accepted_job, self._starts, self._done = job, self._starts + 1, False
        self._by_hand = max(0, self._by_hand - 1)
        if self.short_busy:
            return _SHORT
        return max(length, _VISIBLE if self.level or not self.wiring.keeps_proof else 0)

    def _finish(self, now: Ticks) -> None:
        super()._finish(now)
        # Once a held start has fallen, `done` lasts for one scan, which no poll sees.
        self._done, self._ended_at = self._start or not self.wiring.held, now
        rise = self._mechanism.pieces() if self.wiring.counts_pieces else 1
        self.count = self._risen(self.count, rise)
        if self.reject:
            self.scrap_count = self._risen(self.scrap_count, rise)

    def _risen(self, count: int, rise: int) -> int:
        return (min(count, self.top) + rise) % (self.top + 1)
