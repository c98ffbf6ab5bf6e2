"""The counter protocol: the handshake, with the timers that it leaves out."""

from supervisor.control.protocols.handshakes.counter import Handshake
from supervisor.control.protocols.interface import PROGRESS_EVERY, Condition, Job, Memory, News, Runs, Tally
from supervisor.control.protocols.read_back import ReadBack
from supervisor.control.protocols.refusals import Refusals
from supervisor.model.snapshot import LinkState
from supervisor.model.ticks import MILLISECOND, SECOND, Instant, Ticks
from supervisor.model.wiring.tags import PlcState, Tags

# Real time. A simulation's speed does not shorten these.
HEARTBEAT = 180 * MILLISECOND
SILENCE = 2 * SECOND
"""A PLC whose `alive` stands still for this long is taken to be gone."""
ACCEPTANCE = SECOND
"""A command that is not accepted within this time is withdrawn, and offered again after as long."""
_CONDITIONS: dict[int, Condition] = {
    PlcState.IDLE: Condition.IDLE,
    PlcState.RUNNING: Condition.RUNNING,
    PlcState.FAULT: Condition.FAULT,
}


class CounterProtocol:
    unclaimed = 0

    def __init__(
        self,
        memory: Memory,
        timeout: Ticks,
        speed: float,
        quiet_since: Instant | None,
        *,
        has_reject: bool = False,
        has_quantity: bool = False,
    ) -> None:
        """`quiet_since` is when an earlier daemon's last write may have left."""
        self.link: LinkState = "connecting"
        self.link_fault: str | None = None
        self.sent_at: Instant | None = None
        self.timed = False
        self.greeted = False
        self.kind = "quantity" if has_quantity else "counter"
        self.runs = Runs.QUANTITY if has_quantity else Runs.CYCLE
        self.outcome: Tally | None = None
        self._handshake = Handshake(memory, has_reject=has_reject, has_quantity=has_quantity)
        self._progress_at = 0
        self._speed = speed
        self._write_life = self._real(timeout)
        self._quiet_until = 0 if quiet_since is None else quiet_since + self._write_life
        self._alive: int | None = None
        self._alive_at: Instant | None = None
        self._beat_at = 0
        self._scans_since_beat = 0
        self._rest_until = 0
        self._refusals = Refusals(speed)
        self._read_back = ReadBack(self._real(max(timeout, ACCEPTANCE)), speed)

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
        tags = self._handshake.tags
        return Condition.UNKNOWN if tags is None else _CONDITIONS.get(tags.state, Condition.NOT_READY)

    @property
    def fault_code(self) -> int:
        tags = self._handshake.tags
        return tags.fault_code if tags and tags.state == PlcState.FAULT else 0

    @property
    def unsettled(self) -> str | None:
        tags = self._handshake.tags
        if tags and not 0 <= tags.state <= max(PlcState):
            return f"its PLC reports state {tags.state}, which has no meaning; check the map"
        if not self._handshake.compared:
            return "its tags to hold still; if this lasts, run `fms check --connect`"
        return None

    @property
    def refusal(self) -> str | None:
        if not self._shows_writes and (fault := self._read_back.fault("job")):
            return fault
        if not self._refusals.troubling:
            return None
        return (
            "its PLC reports idle, but accepts no command; see that it calls the handshake block, and run "
            "`fms check --connect`"
        )

    @property
    def foreign(self) -> str | None:
        job = self.stray if self._handshake.foreign else None
        return job and f"its PLC runs job {job.number}, which the supervisor did not start"

    @property
    def stray(self) -> Job | None:
        tags = self._handshake.tags
        return tags and Job(tags.accepted_job, tags.accepted_recipe)

    @property
    def asking(self) -> bool:
        return bool(self._handshake.tags and self._handshake.tags.command)

    @property
    def _shows_writes(self) -> bool:
        """Until it does, no intent is opened: each would end in a doubt."""
        return self._read_back.is_proven("heartbeat") or self._read_back.is_proven("job")

    def read(self, reading: Tags, asked: Instant, now: Instant) -> tuple[News, ...]:
        if self._alive is None:
            self._alive_at = now
        elif reading.alive != self._alive:
            self.link, self.link_fault, self._alive_at = "up", None, now
            if self._handshake.greeted:
                self._scans_since_beat += 1
            self.greeted = self.greeted or self._scans_since_beat >= 2
        self._alive = reading.alive
        if self.link != "up" or asked < self._quiet_until:
            return ()
        if not self._shows_writes:
            self._read_back.read(reading, now)
        intent, news = self.memory.intent, self._handshake.read(reading)
        if intent and self.runs is Runs.QUANTITY and News.FINISHED in news:
            self.outcome = Tally(reading.good, intent.job.pieces - reading.good)
        if now - self._progress_at >= self._real(PROGRESS_EVERY) and self._handshake.note_progress():
            self._progress_at = now
        if reading.state in (PlcState.FAULT, PlcState.NOT_READY) and reading.accepted != reading.done:
            self.timed = False
        self._refusals.age(now)
        if News.STARTED in news:
            self._refusals.clear()
        return news

    def excuse(self, now: Instant) -> None:
        if self._alive_at is not None:
            self._alive_at = now

    def silence(self, now: Instant) -> str | None:
        if self._alive_at is None or now - self._alive_at <= self._real(SILENCE):
            return None
        return "its `alive` tag has stopped changing; see that the PLC runs and calls the handshake block"

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        self._handshake.lose()
        self._read_back.lose()
        self.link, self.link_fault = "down", reason
        self._alive = self._alive_at = None
        self.timed = False
        if unanswered:
            self._quiet_until = now + self._write_life

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        handshake, intent = self._handshake, self.memory.intent
        waiting = intent is not None and not intent.started and handshake.sent and not handshake.withdrawal
        if permit and waiting and self.sent_at is not None and now - self.sent_at > self._real(ACCEPTANCE):
            self._refusals.add(now)
            self._rest_until = now + self._real(ACCEPTANCE)
        if now < self._rest_until or (not self._shows_writes and self._read_back.is_open("job")):
            permit = None
        values = handshake.next_write(permit, now - self._beat_at >= self._real(HEARTBEAT))
        if values and "heartbeat" in values:
            self._beat_at = now
        elif values and values.get("command"):
            self.sent_at, self.timed = now, True
        return values

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        if self._shows_writes:
            self._handshake.wrote(values, permit)
        else:
            self._handshake.wrote(values, None)
            self._read_back.wrote(values)
        if "job" in values:
            self.sent_at = None

    def saved(self) -> None:
        self._handshake.saved()

    def resize(self, pieces: int) -> None:
        """Its runs are not open-ended."""

    def suspect(self, job: Job, reason: str) -> None:
        self._handshake.suspect(job, reason)
        self.sent_at, self.timed = None, False

    def settle(self) -> None:
        self._handshake.settle()

    def _real(self, ticks: Ticks) -> Ticks:
        return round(ticks * self._speed)
