"""The timing rule: the earliest times that a plan's choices allow. Every faster copy is tested against it.

An operation starts when its part has arrived, its machine is free, its turn has come, the part that it pushes
off the machine has a place to go, and it fits between the windows.
"""

from array import array
from collections.abc import Callable, Sequence
from functools import partial
from heapq import heappop, heappush, nsmallest
from typing import TypeAlias

from supervisor.model.checker import InvalidPlanError
from supervisor.model.orders import Part
from supervisor.model.problem import ANY, Choices, Problem, SlotSpan
from supervisor.model.schedule import Schedule, Slot, StagePlan
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.model.windows import LineWindows, Window, fit, merge, next_window

Grace: TypeAlias = Callable[[Part, int, Window], Ticks]
"""How far this part's operation on this machine may run into this window."""

_NO_CHOICES = Choices()


def schedule(
    problem: Problem, sequence: Sequence[Part], choices: Choices = _NO_CHOICES, grace: Grace | None = None
) -> Schedule:
    """Time the placed parts, and then `sequence`.

    Any choices give a valid schedule. A machine that cannot make the part counts as ANY, a slot is kept
    within what is left of its span, and where the turns would block each other for good, a part that is
    waiting goes ahead.
    """
    spans = spans_left(problem)
    slots = tuple(
        Slot(span.machine, start := min(max(span.earliest, wish), span.latest), start + span.duration)
        for span, wish in zip(spans, choices.slots or [span.latest for span in spans], strict=True)
    )
    timer = _Timer(problem, sequence, choices, with_slots(problem.windows, slots), grace)
    if problem.line.overtaking:
        timer.take_turns(choices.turns or [range(len(timer.parts))] * len(problem.line.stages))
    else:
        stages = len(problem.line.stages)
        for position, reached in enumerate(timer.reached):
            for stage in range(reached, stages):
                timer.place(position, stage)
    return timer.result(slots)


def given_schedule(problem: Problem, grace: Grace | None = None) -> Schedule:
    return schedule(problem, problem.parts, problem.given, grace)


def spans_left(problem: Problem) -> list[SlotSpan]:
    """A slot that can still wait starts neither in the past nor during an operation that has begun."""
    free = [problem.under_way.now] * len(problem.line.machines)
    for row in problem.under_way.placed if problem.slots else ():
        for machine, end in zip(row.machines, row.ends, strict=True):
            free[machine] = max(free[machine], end)
    return [
        SlotSpan(machine, min(max(earliest, free[machine]), latest), latest, duration)
        for machine, earliest, latest, duration in problem.slots
    ]


def with_slots(windows: LineWindows, slots: Sequence[Slot]) -> LineWindows:
    """Once it is placed, a slot is a window like any other."""
    added: dict[int, list[Window]] = {}
    for machine, start, end in slots:
        added.setdefault(machine, []).append(Window(start, end))
    return tuple(merge([*row, *added[m]]) if m in added else row for m, row in enumerate(windows))


class _Buffer:
    """The places after one stage. It forgets a part only when its place is needed."""

    def __init__(self, places: int) -> None:
        self.spare = places
        self.untimed: set[int] = set()
        """Parts in it whose start at the next stage is not known yet."""
        self.leaving: list[Ticks] = []
        """A heap of the others' starts there."""

    def room_from(self, pushes: bool, pushed_leaves: Ticks | None) -> Ticks | None:
        """When a start is possible, which may push a part in. None if no time is known yet."""
        short = pushes - self.spare
        if short <= 0:
            return 0
        if short == 1 and self.leaving:
            first = self.leaving[0]
            return first if pushed_leaves is None or first < pushed_leaves else pushed_leaves
        times = nsmallest(short, self.leaving)
        if pushed_leaves is not None:
            times = sorted([*times, pushed_leaves])
        return times[short - 1] if short <= len(times) else None

    def push(self, position: int, leaves: Ticks | None) -> None:
        self.spare -= 1
        if leaves is None:
            self.untimed.add(position)
        else:
            heappush(self.leaving, leaves)


class _Timer:
    def __init__(
        self,
        problem: Problem,
        sequence: Sequence[Part],
        choices: Choices,
        windows: LineWindows,
        grace: Grace | None,
    ) -> None:
        line, (now, placed) = problem.line, (problem.under_way.now, problem.under_way.placed)
        self._line, self._windows, self._grace, self._wished = line, windows, grace, choices.machines
        self.parts = (*(row.part for row in placed), *sequence)
        count = len(self.parts)
        self.reached = [len(row.starts) for row in placed] + [0] * len(sequence)
        """How many stages each part has been timed at."""
        self._times = [line.product_named[part.product].times for part in self.parts]
        dates = problem.dates
        self._arrivals = [dates[p.order_key].release if p.order_key in dates else 0 for p in self.parts]
        # As lists, these would stop every thread whenever the garbage collector walked them.
        self._machines, self._starts, self._ends = (
            [array(kind, [0]) * count for _ in line.stages] for kind in "hqq"
        )
        self._turns = [array("i") for _ in line.stages]
        self._last_start = [now] * len(line.stages)
        self._free = [now] * len(line.machines)
        self._setups = list(problem.under_way.last_products or [None] * len(line.machines))
        self._changing = {machine for rule in line.changeovers for machine in rule.machines}
        self._clear_until = [now] * len(line.machines)
        """An operation that ends sooner meets no window."""
        self._holding: list[int | None] = [None] * len(line.machines)
        self._buffers = [None if stage.buffer is None else _Buffer(stage.buffer) for stage in line.stages]
        for index, stage in enumerate(line.stages):
            begun = [position for position, row in enumerate(placed) if index < len(row.starts)]
            if line.overtaking and index:
                begun.sort(
                    key=lambda position: (placed[position].starts[index], placed[position].ends[index])
                )
            self._turns[index].extend(begun)
            for position in begun:
                row = placed[position]
                machine, end = row.machines[index], row.ends[index]
                self._machines[index][position] = machine
                self._starts[index][position], self._ends[index][position] = row.starts[index], end
                self._free[machine] = max(self._free[machine], end)
                self._arrivals[position] = end + stage.transfer
                if buffer := self._buffers[index]:
                    pushed, waits = self._holding[machine], len(row.starts) == index + 1
                    self._holding[machine] = position if waits and not row.in_buffer else None
                    for other in (pushed, position if waits and row.in_buffer else None):
                        if other is not None:
                            buffer.push(other, None)

    def place(self, position: int, index: int) -> bool:
        """Time this part's next operation. False if it needs a place in the buffer, and none is known yet."""
        line, part, times = self._line, self.parts[position], self._times[position]
        stage, buffer = line.stages[index], self._buffers[index]
        ready = self._arrivals[position]
        if stage.in_turn and ready < self._last_start[index]:
            ready = self._last_start[index]
        wished = self._wished[index][position] if self._wished else ANY
        best = None
        for machine in stage.machines if wished == ANY or times[wished] is None else (wished,):
            if (time := times[machine]) is None:
                continue
            # Here and below, `max` would take a tenth of the time.
            start, leaves = free if (free := self._free[machine]) > ready else ready, None
            if buffer:
                if (pushed := self._holding[machine]) is not None and self.reached[pushed] > index + 1:
                    leaves = self._starts[index + 1][pushed]
                if (room := buffer.room_from(pushed is not None, leaves)) is None:
                    continue
                start = room if room > start else start
            length = time and time + line.overhead
            if length and machine in self._changing:
                length += line.changeover(machine, self._setups[machine], part.product)
            end = start + length
            if end >= self._clear_until[machine] and (length or not line.machines[machine].bypass):
                windows = self._windows[machine]
                start, end = fit(windows, start, length, self._grace and partial(self._grace, part, machine))
                window = next_window(windows, free)
                self._clear_until[machine] = window.start if window else 4 * FOREVER
            if best is None or end < best[0]:
                best = end, start, machine, leaves
        if best is None:
            return False
        end, start, machine, leaves = best
        self._machines[index][position] = machine
        self._starts[index][position], self._ends[index][position] = start, end
        self._turns[index].append(position)
        self._last_start[index], self._free[machine] = start, end
        self._arrivals[position], self.reached[position] = end + stage.transfer, index + 1
        if times[machine]:
            self._setups[machine] = part.product
        if buffer:
            if (pushed := self._holding[machine]) is not None:
                buffer.push(pushed, leaves)
            while buffer.spare < 0:
                heappop(buffer.leaving)
                buffer.spare += 1
            self._holding[machine] = position
        if index and (before := self._buffers[index - 1]) and position in before.untimed:
            before.untimed.remove(position)
            heappush(before.leaving, start)
        return True

    def take_turns(self, turns: Sequence[Sequence[int]]) -> None:
        reached, stages = self.reached, range(len(turns))
        ranks = [{position: rank for rank, position in enumerate(row)} for row in turns]
        arrived = [sorted(ranks[s][k] for k, stage in enumerate(reached) if stage == s) for s in stages]
        cursors = [0] * len(turns)

        def advance(stage: int, *, in_turn: bool) -> bool:
            if not (waiting := arrived[stage]):
                return False
            row, cursor = turns[stage], cursors[stage]
            while reached[row[cursor]] > stage:
                cursor = cursors[stage] = cursor + 1
            if (in_turn and waiting[0] != cursor) or not self.place(position := row[waiting[0]], stage):
                return False
            heappop(waiting)
            if stage < stages[-1]:
                heappush(arrived[stage + 1], ranks[stage + 1][position])
            return True

        while any(arrived):
            moved = False
            for stage in reversed(stages):
                # Where a buffer is limited, the next stage goes first, since it says when there is room.
                while advance(stage, in_turn=True):
                    moved = True
                    if self._buffers[stage]:
                        break
            if not moved and not any(advance(stage, in_turn=False) for stage in stages):
                raise InvalidPlanError(
                    "the plan is not valid: every part waits for a place that another holds"
                )

    def result(self, slots: tuple[Slot, ...]) -> Schedule:
        for stage, turns, starts in zip(self._line.stages, self._turns, self._starts, strict=True):
            if not stage.in_turn:
                turns[:] = array("i", sorted(turns, key=starts.__getitem__))
        stages = list(map(StagePlan, self._turns, self._machines, self._starts, self._ends))
        sequence = list(self._turns[0])
        if sequence != sorted(sequence):
            renumbered = {position: rank for rank, position in enumerate(sequence)}
            stages = [
                StagePlan.of(
                    [renumbered[position] for position in turns],
                    [machines[position] for position in sequence],
                    [starts[position] for position in sequence],
                    [ends[position] for position in sequence],
                )
                for turns, machines, starts, ends in stages
            ]
        return Schedule(tuple(self.parts[position] for position in sequence), tuple(stages), slots)
