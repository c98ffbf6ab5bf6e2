"""What every part of the core reads: the plant in force, the period, the clock, and the brakes."""

from dataclasses import dataclass, replace

from supervisor.control.outbox import Outbox
from supervisor.control.records import LineRecord, Period
from supervisor.model.plant import Plant
from supervisor.model.shop.line import Line
from supervisor.model.ticks import DAY, MILLISECOND, Instant, Ticks, to_datetime, units_text


@dataclass(frozen=True)
class Options:
    speed: float = 1.0
    """Plant time per real time."""
    solver: str = "auto"
    time_limit_s: float = 10.0
    simulated: bool = False
    retiming_gap: Ticks = 250 * MILLISECOND
    """The least real time between two retimings that only follow a slip."""


@dataclass
class Site:
    plant: Plant
    options: Options
    outbox: Outbox
    record: LineRecord
    period: Period
    stopping: bool = False
    journal_fault: str | None = None

    @property
    def line(self) -> Line:
        return self.plant.line

    @property
    def skew(self) -> Ticks:
        return self.record.skew

    @property
    def grace(self) -> Ticks:
        return self.real(self.plant.grace)

    @property
    def shift_end(self) -> Instant | None:
        return self.period.shift and self.period.shift.end - self.skew

    def real(self, ticks: Ticks) -> Ticks:
        """A span of real time, on the line's clock."""
        return round(ticks * self.options.speed)

    def zero_or(self, now: Instant) -> Instant:
        return now if self.period.zero is None else self.period.zero

    def within_shift(self, since: Instant, now: Instant) -> tuple[Instant, Instant]:
        """The moments between a shift's end and the change of shift are left for the next one."""
        return max(since, self.zero_or(now)), min(now, self.shift_end or now)

    def save_record(self, record: LineRecord) -> None:
        self.record = replace(record, zone=str(self.plant.calendar.zone))
        self.outbox.save(self.record)

    def save_period(self, period: Period) -> None:
        self.period = period
        self.outbox.save(period)

    def when(self, moment: Instant) -> str:
        """For a sentence."""
        zero = self.period.zero
        form = (
            "%a %H:%M:%S" if zero is not None and -DAY < moment - zero < 6 * DAY else "%a %Y-%m-%d %H:%M:%S"
        )
        clock = to_datetime(moment + self.skew, self.plant.calendar.zone).strftime(form)
        return clock if zero is None else f"{clock} (time {units_text(moment - zero, self.plant.time_unit)})"
