"""One PLC's side of the handshake. It reads no clock: `now` is an argument."""

from collections.abc import Mapping
from typing import Protocol, TypeAlias

from supervisor.model.ticks import SECOND, Ticks
from supervisor.model.wiring.links import Reading
from supervisor.model.wiring.tags import PlcState, Tags, next_count

HEARTBEAT_LIFE = 3 * SECOND
_IDLE, _RUNNING, _FAULT, _NOT_READY = map(int, PlcState)
_SHORTEST_CYCLE = SECOND // 5000
"""Of those that follow one another unasked, or a scan might never catch up with them."""
Asked: TypeAlias = tuple[int, int, int]
"""Command, job and recipe."""


class Mechanism(Protocol):
    """What the PLC drives."""

    def start(self, job: int, recipe: int, now: Ticks, most: int | None = None) -> Ticks:
        """Begin a cycle of at most so many pieces, and say how long it takes."""

    def pieces(self) -> int:
        """Of the latest cycle."""

    def stop(self, now: Ticks, *, aborted: bool) -> None: ...

    def reject(self) -> None:
        """The operation that is about to stop has made scrap."""

    def forget(self) -> None:
        """The PLC has lost its memory, so nobody can tell any more what it last did."""


class Plc:
    """Writes and faults arrive at any moment. The PLC's own tags change in `act`, or in a cold restart."""

    def __init__(self, mechanism: Mechanism, *, counter: int = 0, slowness: float = 1.0) -> None:
        self.slowness = slowness
        """1.4 makes each operation that starts from now on 40% longer."""
        self.alive_every: Ticks = 0
        """The least time between two changes of `alive`. With 0 it changes in every scan."""
        self.ready = True
        """False is manual mode: nothing starts, and a running operation pauses."""
        self.rejects_due = self.reject_every = 0
        """It rejects so many of the next parts, and each so-manyth."""
        self.watchdog: Ticks | None = None
        """It clears what the supervisor has written when it has not been fed for this long."""
        self.reads_feed = True
        """Otherwise only writes feed the watchdog."""
        self._fed_at: Ticks | None = None
        self._finished = 0
        self._mechanism = mechanism
        self._clear(counter)

    def _clear(self, counter: int) -> None:
        self.inputs = {"job": 0, "recipe": 0, "command": 0, "heartbeat": 0}
        self.accepted = self.done = counter
        self.state = self.fault_code = self.alive = self.accepted_job = self.accepted_recipe = self.reject = 0
        self.ends_at: Ticks | None = None
        """When the running operation ends. None while there is none, or it is paused."""
        self._left: Ticks | None = None
        self._latched: Asked | None = None
        self._heartbeat = self._fault = 0
        self._beat_at: Ticks | None = None
        self._alive_at: Ticks | None = None

    def write(self, values: Mapping[str, int]) -> None:
        """Set some of the supervisor's tags."""
        if not values.keys() <= self.inputs.keys():
            raise KeyError(f"only the PLC writes {sorted(values.keys() - self.inputs.keys())}")
        self.inputs.update(values)

    def hear(self, now: Ticks, *, write: bool) -> None:
        """Call before each request of the supervisor's."""
        if self._is_starved(now):
            self.scan(now)
        if write or self.reads_feed:
            self._fed_at = now

    def _is_starved(self, now: Ticks) -> bool:
        return self.watchdog is not None and self._fed_at is not None and now - self._fed_at > self.watchdog

    @property
    def next_job(self) -> int:
        return self.inputs["job"]

    @property
    def starts_unasked(self) -> bool:
        """Its next cycle is from its own panel, where the supervisor should be the one to start it."""
        return False

    def tags(self) -> Reading:
        return Tags(
            **self.inputs,
            accepted=self.accepted,
            done=self.done,
            state=self.state,
            fault_code=self.fault_code,
            alive=self.alive,
            accepted_job=self.accepted_job,
            accepted_recipe=self.accepted_recipe,
            reject=self.reject,
        )

    def scan(self, now: Ticks) -> None:
        if self._is_starved(now):
            self.inputs, self._fed_at = dict.fromkeys(self.inputs, 0), None
        self.latch(now)
        self.act(now)

    def latch(self, now: Ticks) -> None:
        """The first half of a scan: copy the inputs. A later write cannot stop what they ask for."""
        job, recipe, command, heartbeat, *_ = self.inputs.values()
        if heartbeat != self._heartbeat:
            self._heartbeat, self._beat_at = heartbeat, now
        asked = command == next_count(self.accepted) and job and recipe
        watched = self._beat_at is not None and now - self._beat_at <= HEARTBEAT_LIFE
        self._latched = (command, job, recipe) if asked and watched else None

    def act(self, now: Ticks) -> None:
        """The second half: run the program on the copied inputs, and publish the outputs."""
        asked, self._latched = self._latched, None
        if self._alive_at is None or now - self._alive_at >= self.alive_every:
            self.alive, self._alive_at = next_count(self.alive), now
        self.fault_code = self._fault
        while self.ends_at is not None and now >= self.ends_at and (following := self._following()):
            self._finish(self.ends_at)
            self.ends_at += max(self._begin(following, self.ends_at), _SHORTEST_CYCLE)
        if self.ends_at is not None and now >= self.ends_at:
            self.ends_at = asked = None
            self._finish(now)
        if self._fault or not self.ready:
            if self.ends_at is not None:
                self._left = self.ends_at - now
                self.ends_at = None
            self.state = _FAULT if self._fault else _NOT_READY
            return
        if self._left is not None:
            self.ends_at, self._left = now + self._left, None
        elif asked is not None and self.ends_at is None and self.state == _IDLE:
            self.ends_at = now + self._begin(asked, now)
        self.state = _IDLE if self.ends_at is None else _RUNNING

    def _following(self) -> Asked | None:
        """The cycle that begins as the running one ends, if any does."""
        return None

    def _begin(self, asked: Asked, now: Ticks) -> Ticks:
        """Says how long it takes."""
        self.accepted, self.accepted_job, self.accepted_recipe = asked
        self.reject = 0
        return round(self._mechanism.start(asked[1], asked[2], now) * self.slowness)

    def _finish(self, now: Ticks) -> None:
        self.done, self.reject = self.accepted, int(self._end_cycle(now))

    def _end_cycle(self, now: Ticks) -> bool:
        """True if it has made scrap."""
        self._finished += 1
        is_scrap = bool(self.rejects_due or (self.reject_every and not self._finished % self.reject_every))
        if is_scrap:
            self.rejects_due = max(0, self.rejects_due - 1)
            self._mechanism.reject()
        self._mechanism.stop(now, aborted=False)
        return is_scrap

    @property
    def busy(self) -> bool:
        """An operation is running or paused."""
        return self.ends_at is not None or self._left is not None

    def fault(self, code: int = 1) -> None:
        """From the next scan the state is fault, and a running operation pauses."""
        self._fault = code or 1

    def resume(self) -> None:
        """Clear the fault. A paused operation goes on."""
        self._fault = 0

    def abort(self, now: Ticks) -> None:
        """Clear the fault and give the operation up: idle, with `done` left behind."""
        if self.busy:
            self._mechanism.stop(now, aborted=True)
        self.ends_at = self._left = None
        self._fault = 0

    def cold_restart(self, now: Ticks) -> None:
        self.abort(now)
        self._clear(0)
        self._mechanism.forget()
