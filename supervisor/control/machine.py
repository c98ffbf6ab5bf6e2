"""One machine as the core knows it: its handshake, with the timers that the handshake leaves out."""

from dataclasses import replace

from supervisor.control.handshake import Handshake, Intent, Job, News
from supervisor.control.records import MachineRecord
from supervisor.model.snapshot import LinkState
from supervisor.model.tags import PlcState, Tags
from supervisor.model.ticks import MILLISECOND, SECOND, Instant, Ticks

# Real time. A simulation's speed does not shorten these.
HEARTBEAT = 180 * MILLISECOND
SILENCE = 2 * SECOND
"""A PLC whose `alive` stands still for this long is taken to be gone."""
ACCEPTANCE = SECOND
"""A command that is not accepted within this time is withdrawn, and offered again after as long."""
_TROUBLING_REFUSALS = 3


class MachineControl:
    def __init__(self, record: MachineRecord, timeout: Ticks, speed: float, quiet_since: Instant | None):
        """`quiet_since` is when an earlier daemon's last write may have left."""
        self.record = record
        self.handshake = Handshake(record.memory)
        self.link: LinkState = "connecting"
        self.link_fault: str | None = None
        self.greeted = False
        """The PLC has seen the heartbeat change."""
        self.sent_at: Instant | None = None
        self.timed = False
        """The open operation has been watched without a break or a fault."""
        self.saved_by = 0
        """The serial number of the record that holds its memory."""
        self._speed = speed
        self._write_life = self._real(timeout)
        self._quiet_until = 0 if quiet_since is None else quiet_since + self._write_life
        self._alive: int | None = None
        self._alive_at: Instant | None = None
        self._beat_at = 0
        self._scans_since_beat = 0
        self._rest_until = 0
        self._refusals = 0

    @property
    def intent(self) -> Intent | None:
        return self.handshake.memory.intent

    @property
    def tags(self) -> Tags | None:
        return self.handshake.tags

    @property
    def state(self) -> int | None:
        return None if self.handshake.tags is None else self.handshake.tags.state

    @property
    def refuses(self) -> bool:
        """It reports idle, and yet takes no command."""
        return self._refusals >= _TROUBLING_REFUSALS

    def read(self, tags: Tags, asked: Instant, now: Instant) -> tuple[News, ...]:
        if self._alive is None:
            self._alive_at = now
        elif tags.alive != self._alive:
            self.link, self.link_fault, self._alive_at = "up", None, now
            self._scans_since_beat += self.handshake.greeted
            self.greeted = self.greeted or self._scans_since_beat >= 2
        self._alive = tags.alive
        if self.link != "up" or asked < self._quiet_until:
            return ()
        news = self.handshake.read(tags)
        if tags.state in (PlcState.FAULT, PlcState.NOT_READY) and tags.accepted != tags.done:
            self.timed = False
        if News.STARTED in news:
            self._refusals = 0
        return news

    def excuse(self, now: Instant) -> None:
        """The link cannot read just now, so `alive` only seems to stand still."""
        if self._alive_at is not None:
            self._alive_at = now

    def silent(self, now: Instant) -> bool:
        return self._alive_at is not None and now - self._alive_at > self._real(SILENCE)

    def lose(self, reason: str, unanswered: bool, now: Instant) -> None:
        self.handshake.lose()
        self.link, self.link_fault = "down", reason
        self._alive = self._alive_at = None
        self.timed = False
        if unanswered:
            self._quiet_until = now + self._write_life

    def next_write(self, permit: Job | None, now: Instant) -> dict[str, int] | None:
        handshake, intent = self.handshake, self.intent
        waiting = intent is not None and not intent.started and handshake.sent and not handshake.withdrawal
        if permit and waiting and self.sent_at is not None and now - self.sent_at > self._real(ACCEPTANCE):
            self._refusals += 1
            self._rest_until = now + self._real(ACCEPTANCE)
        if now < self._rest_until:
            permit = None
        values = handshake.next_write(permit, now - self._beat_at >= self._real(HEARTBEAT))
        if values and "heartbeat" in values:
            self._beat_at = now
        elif values and values.get("command"):
            self.sent_at, self.timed = now, True
        return values

    def intend(self, length: Ticks, now: Instant) -> None:
        self.record = replace(self.record, intended_at=now, length=length)
        self.sent_at = None

    def _real(self, ticks: Ticks) -> Ticks:
        return round(ticks * self._speed)
