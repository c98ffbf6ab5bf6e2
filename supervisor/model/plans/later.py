"""The problem that is left at a later moment, if the line keeps to its schedule until then."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.plans.events import is_set_up
from supervisor.model.plans.problem import PlacedPart, Problem, UnderWay
from supervisor.model.plans.schedule import Schedule, Task
from supervisor.model.shop.carriers import Carried, Standing
from supervisor.model.ticks import Ticks


def problem_at(problem: Problem, schedule: Schedule, now: Ticks) -> Problem:
    """The schedule is its plan to beat. Finished parts stay placed."""
    now = max(now, problem.under_way.now)
    schedule = _entered_first(schedule, len(problem.under_way.placed), now)
    state = _Progress(problem, schedule).until(now)
    # A lot that has begun stands still for the slots before its end, so those stay where they are.
    busy_until = [now] * len(problem.line.machines)
    for row in state.placed:
        for machine, end in zip(row.machines, row.ends, strict=True):
            busy_until[machine] = max(busy_until[machine], end if row.part.pieces > 1 else now)
    slots = tuple(
        span._replace(earliest=slot.start, latest=slot.start)
        if slot.start < busy_until[slot.machine]
        else span._replace(earliest=max(span.earliest, now))
        for span, slot in zip(problem.slots, schedule.slots, strict=True)
    )
    parts = schedule.parts[len(state.placed) :]
    return replace(problem, parts=parts, under_way=state, slots=slots, given=schedule.choices)


def _entered_first(schedule: Schedule, placed: int, now: Ticks) -> Schedule:
    """A part that only passes its first machine enters just in time, and so perhaps after a later one."""
    is_outside = [position >= placed and start >= now for position, start in enumerate(schedule.part_starts)]
    if is_outside == sorted(is_outside):
        return schedule
    return schedule.in_sequence(sorted(range(len(is_outside)), key=is_outside.__getitem__))


class _Progress:
    """The state of a line that follows its schedule."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._problem, self._schedule, before = problem, schedule, problem.under_way
        self._reached = [len(row.starts) for row in before.placed] + [0] * len(problem.parts)
        self._pushed = [row.in_buffer for row in before.placed] + [False] * len(problem.parts)
        self._last_products = list(before.last_products or [None] * len(problem.line.machines))
        self._last_steps = list(before.last_steps or [None] * len(problem.line.machines))
        self._stays, self._setting_up = dict(before.stays), dict(before.setting_up)
        self._prepared = set(before.prepared)

    def until(self, now: Ticks) -> UnderWay:
        schedule = self._schedule
        for event in self._events_that_may_begin(now):
            if event >= 0 and schedule.start_of[event] < now:
                self._start(event)
            elif is_set_up(event) and schedule.task_of[~event].start < now:
                self._set_up(schedule.task_of[~event])
        placed = []
        moves, standing = _moves_until(self._problem.under_way, schedule, now)
        for position, count in enumerate(self._reached):
            if count:
                done = slice(schedule.firsts[position], schedule.firsts[position] + count)
                starts, ends = tuple(schedule.start_of[done]), tuple(schedule.end_of[done])
                machines, its_moves = tuple(schedule.machine_of[done]), tuple(moves[position])
                part = schedule.parts[position]
                placed.append(PlacedPart(part, starts, ends, machines, self._pushed[position], its_moves))
        return UnderWay(
            now,
            tuple(placed),
            tuple(self._last_products),
            tuple(self._last_steps),
            self._stays,
            {machine: end for machine, end in self._setting_up.items() if end > now},
            frozenset(self._prepared),
            standing,
        )

    def _events_that_may_begin(self, now: Ticks) -> Sequence[int]:
        schedule = self._schedule
        if not schedule.is_part_by_part:
            return schedule.events
        entered = (position for position, start in enumerate(schedule.part_starts, 1) if start < now)
        return range(schedule.firsts[max(entered, default=0)])

    def _start(self, operation: int) -> None:
        schedule = self._schedule
        position, nth = schedule.position_of[operation], schedule.step_of(operation)
        if self._reached[position] != nth:
            return
        self._reached[position], self._pushed[position] = nth + 1, False
        part, machine = schedule.parts[position], schedule.machine_of[operation]
        if schedule.start_of[operation] < schedule.end_of[operation]:
            self._last_products[machine], self._last_steps[machine] = part.product, part.order_step(nth)
            self._prepared.discard(machine)
        if not self._problem.steps_of(part)[nth].split:
            self._stays[part.order_step(nth)] = machine

    def _set_up(self, task: Task) -> None:
        schedule, (operation, machine, _, end) = self._schedule, task
        part, nth = schedule.parts[schedule.position_of[operation]], schedule.step_of(operation)
        self._last_products[machine], self._last_steps[machine] = part.product, part.order_step(nth)
        self._setting_up[machine] = end
        self._prepared.add(machine)
        queue = schedule.queue(machine)
        for last in queue[: queue.index(operation)][-1:]:
            lying = schedule.position_of[last]
            if self._reached[lying] == schedule.step_of(last) + 1 and last != operation - 1:
                self._pushed[lying] = True


def _moves_until(
    before: UnderWay, schedule: Schedule, now: Ticks
) -> tuple[list[list[Carried]], dict[int, Standing]]:
    """By position, the moves that have begun; and where those leave the carriers."""
    moves = [list(row.moves) for row in before.placed] + [[] for _ in schedule.parts[len(before.placed) :]]
    standing, seen = dict(before.standing), Counter[int]()
    for operation, carrier, source, target, start, end, is_empty in schedule.moves:
        position = schedule.position_of[operation]
        seen[position] += not is_empty
        if start >= now or (not is_empty and seen[position] <= len(moves[position])):
            continue
        standing[carrier] = Standing(target, end)
        if not is_empty:
            moves[position].append(Carried(schedule.step_of(operation), carrier, source, target, start, end))
    return moves, standing
