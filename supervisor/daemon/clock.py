"""The line's clock. It counts like the wall clock, but no step of that moves it."""

import time
from pathlib import Path

from supervisor.control.records import Anchor, Stored
from supervisor.model.ticks import MILLISECOND, SECOND, Instant, Ticks


def monotonic() -> Ticks:
    """Goes on through a suspend, as the machines do."""
    return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1000


def resumed(stored: Stored, boot: str, at: Ticks, wall: Instant, speed: float) -> Anchor:
    """Within one boot the clock runs on exactly. After a reboot only the wall clock can say how long it
    took, but time never goes back behind what the journal holds."""
    old = stored.anchor
    if old is not None and old.boot == boot != "" and old.monotonic <= at:
        now = old.line + round((at - old.monotonic) * old.speed)
    else:
        now = wall - stored.line.skew
    seen = [max(row.starts + row.ends) for row in (*stored.on_line, *stored.finished)]
    seen += (machine.intended_at for machine in stored.machines)
    if stored.period is not None and stored.period.shift is None:
        seen.append(stored.period.zero or 0)
    return Anchor(boot, at, max([now, *seen]), speed)


class Clock:
    def __init__(self, stored: Stored, *, simulated: bool, start: Instant | None = None) -> None:
        """`start` stands in for the wall clock in a new simulation."""
        try:
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            boot = ""
        self.anchor = resumed(
            stored, boot, monotonic(), time.time_ns() // 1000 if start is None else start, 1.0
        )
        self._simulated = simulated

    def run_at(self, speed: float) -> None:
        moment = monotonic()
        self.anchor = Anchor(self.anchor.boot, moment, self.at(moment), speed)

    def now(self) -> Instant:
        return self.at(monotonic())

    def at(self, moment: Ticks) -> Instant:
        """The line's time at a moment on the monotonic clock."""
        return self.anchor.line + round((moment - self.anchor.monotonic) * self.anchor.speed)

    def seconds_until(self, instant: Instant) -> float:
        return (instant - self.now()) / self.anchor.speed / SECOND

    def skew(self) -> Ticks:
        """The wall clock minus this one. A simulated plant's wall clock is this one."""
        while not self._simulated:
            before, wall, after = self.now(), time.time_ns() // 1000, self.now()
            if after - before < MILLISECOND:  # A pause between the readings would look like a step.
                return wall - after
        return 0
