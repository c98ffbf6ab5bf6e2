"""Where each part is. This is the controlled net's marking."""

from collections import OrderedDict, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from supervisor.control.records import (
    Outcome,
    PartMoved,
    PartOnLine,
    PartsClosed,
    PartsNamed,
    Retired,
    Stored,
)
from supervisor.control.site import Site
from supervisor.model.orders import OrderKey, Part
from supervisor.model.ticks import Instant

_LATELY = 200


class Parts:
    def __init__(self, site: Site, stored: Stored) -> None:
        self._site, line = site, site.line
        self.waiting = {part.number: part for part in stored.waiting}
        """By number. These have not entered the line."""
        self.on_line = {row.part.number: row for row in stored.on_line}
        """In the order of entry."""
        self.finished = list(stored.finished)
        self.lately_made: deque[tuple[Part, int]] = deque(maxlen=_LATELY)
        """Each with its last machine, for those who watch."""
        self.of_order: dict[OrderKey, dict[int, None]] = {}
        """The numbers of each order's open parts."""
        self.sitting: list[int | None] = [None] * len(line.machines)
        """On each machine, running or finished, until it goes to the buffer or starts at the next stage."""
        self.buffered: list[set[int]] = [set() for _ in line.stages]
        self.bound_for: list[OrderedDict[int, None]] = [OrderedDict() for _ in range(len(line.stages) + 1)]
        """For each stage, the parts that have started at the one before and not here, in that order."""
        self._rank = max((row.rank for row in (*stored.on_line, *stored.finished)), default=0)
        for part in (*stored.waiting, *(row.part for row in stored.on_line)):
            self.of_order.setdefault(part.order_key, {})[part.number] = None
        for number, row in self.on_line.items():
            self.bound_for[len(row.starts)][number] = None
            if row.in_buffer:
                self.buffered[len(row.starts) - 1].add(number)
            else:
                self.sitting[row.machines[-1]] = number

    def __len__(self) -> int:
        """The open parts."""
        return len(self.waiting) + len(self.on_line)

    @property
    def done(self) -> int:
        """In this period."""
        return self._site.period.retired + len(self.finished)

    def part(self, number: int) -> Part | None:
        """None once it is closed."""
        row = self.on_line.get(number)
        return row.part if row else self.waiting.get(number)

    def reached(self, number: int) -> int | None:
        """How many stages it has started at. None once it is closed."""
        row = self.on_line.get(number)
        return len(row.starts) if row else 0 if number in self.waiting else None

    def touched(self, number: int) -> bool:
        """A machine has worked on it. One that has only passed times of 0 is as good as unstarted."""
        row = self.on_line.get(number)
        return row is not None and row.recipe is not None

    def add(self, parts: Sequence[Part]) -> None:
        for part in parts:
            self.waiting[part.number] = part
            self.of_order.setdefault(part.order_key, {})[part.number] = None
        self._site.outbox.save(PartsNamed(tuple(parts)))

    def rename(self, parts: Iterable[Part]) -> None:
        """Give open parts, by their numbers, another spelling or order."""
        named = tuple(parts)
        for part in named:
            self._leave_order(part.number)
            self.of_order.setdefault(part.order_key, {})[part.number] = None
            if part.number in self.waiting:
                self.waiting[part.number] = part
            else:
                self.on_line[part.number] = self.on_line[part.number]._replace(part=part)
        if named:
            self._site.outbox.save(PartsNamed(named))

    def start(self, number: int, machine: int, at: Instant, recipe: int | None) -> None:
        """A part that is made again on its machine only gets a new start."""
        stage, row = self._site.line.stage_of[machine], self.on_line.get(number)
        if row is None:
            self._rank += 1
            row = PartOnLine(self.waiting.pop(number), self._rank)
        if len(row.starts) == stage:
            self._leave_place(row)
            self.push_off(machine)
            self.sitting[machine] = number
            self.bound_for[stage + 1][number] = None
        machines, starts = (*row.machines[:stage], machine), (*row.starts[:stage], at)
        self._move(
            row._replace(recipe=row.recipe or recipe, machines=machines, starts=starts, in_buffer=False)
        )

    def push_off(self, machine: int) -> None:
        """A start moves the finished part that sits on the machine into the buffer."""
        if (number := self.sitting[machine]) is not None:
            self.sitting[machine] = None
            self.buffered[self._site.line.stage_of[machine]].add(number)
            self._move(self.on_line[number]._replace(in_buffer=True))

    def end(self, number: int, at: Instant) -> bool:
        """True if the part is made."""
        row = self.on_line[number]
        row = self.on_line[number] = row._replace(ends=(*row.ends, at))
        made = len(row.ends) == len(self._site.line.stages)
        if made:
            self.finished.append(row)
            self.lately_made.append((row.part, row.machines[-1]))
            self.close([number], "made", at)
        return made

    def close(self, numbers: Sequence[int], outcome: Outcome, at: Instant) -> None:
        for number in numbers:
            self._leave_order(number)
            if self.waiting.pop(number, None) is None:
                self._leave_place(self.on_line.pop(number))
        if numbers:
            self._site.outbox.save(PartsClosed(tuple(numbers), outcome, self._site.period.number, at))

    def retire_finished(self) -> None:
        site = self._site
        if self.finished:
            site.save_period(replace(site.period, retired=self.done))
        self.finished = []
        site.outbox.save(Retired())

    def _move(self, row: PartOnLine) -> None:
        before, self.on_line[row.part.number] = self.on_line.get(row.part.number), row
        if before is None or (before.recipe, before.in_buffer) != (row.recipe, row.in_buffer):
            self._site.outbox.save(PartMoved(row.part.number, row.rank, row.recipe, row.in_buffer))

    def _leave_place(self, row: PartOnLine) -> None:
        number = row.part.number
        if row.starts:
            del self.bound_for[len(row.starts)][number]
            self.buffered[len(row.starts) - 1].discard(number)
            if self.sitting[row.machines[-1]] == number:
                self.sitting[row.machines[-1]] = None

    def _leave_order(self, number: int) -> None:
        part = self.part(number)
        assert part is not None
        del self.of_order[part.order_key][number]
        if not self.of_order[part.order_key]:
            del self.of_order[part.order_key]
