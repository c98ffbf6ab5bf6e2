"""Everything that the core knows about the line, and what it has yet to hand to its surroundings."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

from supervisor.control.book import in_force
from supervisor.control.effects import Effect, Tell
from supervisor.control.machine import MachineControl
from supervisor.control.progress import Progress
from supervisor.control.records import Book, Ledger, LineRecord, Period, PlanRecord, Record
from supervisor.control.retiming import Course, Situation
from supervisor.model.orders import Part
from supervisor.model.plant import Plant
from supervisor.model.ticks import MILLISECOND, Instant, Ticks, to_datetime, units_text
from supervisor.net.controlled import ControlledNet

SLACK = 300 * MILLISECOND
"""How far the line may be from its plan, in real time, before it is retimed."""


@dataclass(frozen=True)
class Options:
    speed: float = 1.0
    """Plant time per real time."""
    solver: str = "auto"
    time_limit_s: float = 10.0
    simulated: bool = False


@dataclass
class State:
    plant: Plant
    options: Options
    line: LineRecord
    period: Period
    ledger: Ledger
    counts: dict[str, int]
    book: Book
    progress: Progress
    machines: list[MachineControl]
    rights: PlanRecord
    """The last plan, for who may use grace."""
    course: Course = field(init=False)
    promised: Course = field(init=False)
    """The last plan that was chosen, as against one that only followed a slip."""
    net: ControlledNet = field(init=False)
    early_ends: int = 0
    first_plan_ready: bool = True
    entry_closed_until: Instant = 0
    """No new part enters before this, unless a quick search has answered."""
    stopping: bool = False
    journal_fault: str | None = None
    reload_fault: str | None = None
    planner_fault: str | None = None
    totals: Counter[str] = field(default_factory=Counter)
    records: list[Record] = field(default_factory=list)
    serial: int = 0
    """Of the last record made."""
    urgent: bool = False
    """A start waits for the journal."""
    effects: list[Effect] = field(default_factory=list)
    stirred: bool = True
    """Something changed that another machine, or a watcher, may care about."""

    def real(self, ticks: Ticks) -> Ticks:
        """A span of real time, on the line's clock."""
        return round(ticks * self.options.speed)

    @property
    def grace(self) -> Ticks:
        return self.real(self.plant.grace)

    @property
    def ahead(self) -> bool:
        """An operation has ended early, so the plan's delays may be longer than they need be."""
        return self.early_ends > self.course.early_ends

    @property
    def entered(self) -> int:
        """How many parts of the sequence can no longer change places."""
        return len(self.progress.ends[0]) + self.holds_head(0)

    @property
    def on_the_line(self) -> tuple[Part, ...]:
        return self.progress.parts[self.progress.done : self.entered]

    @property
    def unstarted(self) -> tuple[Part, ...]:
        """The parts that no PLC has been asked for. One that has only passed times of 0 is among them."""
        progress = self.progress
        held = {progress.head(j) for j in range(len(self.machines)) if self.holds_head(j)}
        untouched = (
            progress.parts[k]
            for k in range(progress.done, self.entered)
            if all(
                k >= len(ends) or starts[k] == ends[k]
                for starts, ends in zip(progress.starts, progress.ends, strict=True)
            )
        )
        return (*(part for part in untouched if part not in held), *progress.parts[self.entered :])

    @property
    def finished(self) -> bool:
        return self.progress.done == len(self.progress.parts)

    @property
    def shift_end(self) -> Ticks | None:
        shift, zero = self.period.shift, self.period.zero
        return None if shift is None or zero is None else shift.end - self.line.skew - zero

    def holds_head(self, j: int) -> bool:
        """The machine may have been asked for its next part, or has it already."""
        head, machine = self.progress.head(j), self.machines[j]
        if head is None:
            return False
        return head.number == machine.record.again or (
            machine.intent is not None and machine.intent.job.number == head.number
        )

    def save(self, record: Record) -> None:
        self.records.append(record)
        self.serial += 1
        self.stirred = True

    def save_machine(self, j: int) -> None:
        machine = self.machines[j]
        machine.record = replace(machine.record, memory=machine.handshake.memory)
        self.save(machine.record)
        machine.saved_by = self.serial
        self.urgent = self.urgent or machine.handshake.unsaved

    def save_line(self, line: LineRecord) -> None:
        self.line = line
        self.save(line)

    def save_period(self, period: Period) -> None:
        self.period = period
        self.save(period)

    def tell(self, sentence: str, level: Literal["debug", "info", "warning", "error"] = "info") -> None:
        self.effects.append(Tell(level, sentence))
        self.stirred = True

    def when(self, ticks: Ticks) -> str:
        """A time of the plan, for a sentence."""
        wall = self.course.zero + self.line.skew + ticks
        clock = to_datetime(wall, self.plant.calendar.zone)
        return f"{clock:%a %H:%M:%S} (time {units_text(ticks, self.plant.time_unit)})"

    def situation(self, now: Instant) -> Situation:
        progress, line = self.progress, self.plant.line
        ends = [tuple(row) for row in progress.ends]
        for j, machine in enumerate(self.machines):
            if progress.running(j):
                ends[j] += (max(progress.starts[j][-1] + machine.record.length, now),)
        setups = (machine.record.setups[-1] for machine in self.machines)
        return Situation(
            plant=self.plant,
            maintenance=in_force(self.book, self.line.skew),
            zero=now if self.period.zero is None else self.period.zero,
            skew=self.line.skew,
            now=now,
            shift_end=self.shift_end,
            parts=progress.parts,
            starts=tuple(map(tuple, progress.starts)),
            ends=tuple(ends),
            done=progress.done,
            entered=self.entered,
            last_products=tuple(name if name in line.product_named else None for name in setups),
            grace=self.grace,
            slack=self.real(SLACK),
            early_ends=self.early_ends,
            before=self.rights,
        )

    def install(self, course: Course, *, chosen: bool) -> None:
        """Put a plan in force. A chosen one is stored; one that only follows a slip need not be."""
        self.course, self.rights, self.progress.parts = course, course.record, course.timetable.parts
        self.net = ControlledNet(self.plant.line, course.timetable)
        if chosen:
            self.promised = course
            self.save(course.record)
        self.save_line(replace(self.line, revision=self.line.revision + 1, time_unit=self.plant.time_unit))
        self.totals["replans"] += 1
