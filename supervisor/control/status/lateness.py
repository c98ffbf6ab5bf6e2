"""What holds an order back, read from the plan alone.

It follows the critical path from the order's end back to now, and books each stretch of it to its cause.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from supervisor.control.plan import ActivePlan
from supervisor.model.plans.problem import Dates
from supervisor.model.plans.schedule import Move
from supervisor.model.shop.carriers import BY_HAND
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import Window, first_open_after, merge
from supervisor.model.ticks import Ticks, duration_text

HoldUpKind: TypeAlias = Literal[
    "order", "window", "resource", "machine", "buffer", "release", "work", "transfer", "carrier"
]
_WORDS: dict[HoldUpKind, str] = {
    "order": "{machine} works on {order} for {time}",
    "window": "windows and breaks close {machine} for {time}",
    "resource": "{machine} waits for {resource} for {time}",
    "machine": "{machine} is out, and the plan allows {time} for that",
    "buffer": "{machine} waits for room or for its turn for {time}",
    "release": "{order} may not enter for another {time}",
    "work": "its own work on {machine} takes {time}",
    "transfer": "the way to {machine} takes {time}",
    "carrier": "moves by {machine}, and waiting for them, take {time}",
}


class HoldUp(NamedTuple):
    kind: HoldUpKind
    machine: str | None = None
    part: Part | None = None
    """One of the order that it is about. Only its order and its product are kept."""
    resource: str | None = None

    def describe(self, time: Ticks) -> str:
        order = ""
        if self.part:
            order = f"order {self.part.order or f'for {self.part.product} (standing)'}"
        words = _WORDS[self.kind]
        return words.format(
            machine=self.machine, order=order, resource=self.resource, time=duration_text(time)
        )


def causes(plan: ActivePlan, order_id: str) -> list[tuple[HoldUp, Ticks]]:
    """The largest first. Together they are the time from the plan's present until the order's end."""
    schedule = plan.schedule
    positions = [position for position, part in enumerate(schedule.parts) if part.order == order_id]
    if not positions:
        return []
    path = _Path(plan, order_id)
    path.follow(schedule.firsts[max(positions, key=schedule.part_ends.__getitem__) + 1] - 1)
    return (+path.times).most_common()


class _Path:
    def __init__(self, plan: ActivePlan, order_id: str) -> None:
        self.times = Counter[HoldUp]()
        self._plan, self._order, self._schedule, self._line = plan, order_id, plan.schedule, plan.given.line
        self._now = plan.problem.under_way.now
        self._rank = {operation: rank for rank, operation in enumerate(plan.schedule.order)}
        self._starting = defaultdict[Ticks, list[int]](list)
        for operation in plan.schedule.order:
            self._starting[plan.schedule.start_of[operation]].append(operation)
        slots = defaultdict(list)
        for slot in plan.draft.all_slots:
            slots[slot.machine].append(Window(slot.start - plan.zero, slot.start - plan.zero + slot.duration))
        self._windows = [merge([*row, *slots[machine]]) for machine, row in enumerate(plan.draft.windows)]

    def follow(self, last: int) -> None:
        operation: int | None = last
        while operation is not None and self._schedule.end_of[operation] > self._now:
            self._book_work(operation)
            if self._schedule.has_begun(operation, self._plan.problem.under_way):
                return
            operation = self._book_wait(self._let_in_by(operation))

    def _book_work(self, operation: int) -> None:
        schedule, machine = self._schedule, self._schedule.machine_of[operation]
        name, part = self._name(operation), self._part(operation)
        start, end = max(self._now, schedule.start_of[operation]), schedule.end_of[operation]
        closed = _overlap(self._windows[machine], start, end)
        stands = sum(until - since for since, until in schedule.breaks.get(operation, ()))
        lacking = self._resource(operation)
        away = max(0, stands - closed) if lacking else 0
        self.times[HoldUp("window", name)] += closed
        self.times[HoldUp("resource", name, resource=lacking)] += away
        if machine in self._plan.given.out and schedule.has_begun(operation, self._plan.problem.under_way):
            cause = HoldUp("machine", name)
        else:
            cause = (
                HoldUp("work", name) if part.order == self._order else HoldUp("order", name, _sample(part))
            )
        self.times[cause] += end - start - closed - away

    def _let_in_by(self, operation: int) -> int:
        """An operation that waited for a place or a turn starts with the one that gave it that."""
        schedule, stage_of = self._schedule, self._line.stage_of
        while (start := schedule.start_of[operation]) > max(self._now, *self._ready(operation)):
            stage, enters = stage_of[schedule.machine_of[operation]], not schedule.step_of(operation)
            givers = (
                other
                for other in self._starting[start]
                if self._rank[other] < self._rank[operation]
                and (
                    stage_of[schedule.machine_of[other]] == stage
                    or (
                        stage_of[schedule.machine_of[other - 1]] == stage
                        if schedule.step_of(other)
                        else enters
                    )
                )
            )
            giver = next(givers, None)
            if giver is None:
                break
            operation = giver
        return operation

    def _ready(self, operation: int) -> tuple[Ticks, Ticks]:
        """When its part has arrived, and when its machine is free."""
        schedule, nth, part = self._schedule, self._schedule.step_of(operation), self._part(operation)
        if nth:
            step, machines = self._plan.problem.steps_of(part)[nth - 1], schedule.machine_of
            way = self._line.transfer(step, machines[operation - 1], machines[operation])
            arrival = schedule.end_of[operation - 1] + way
        else:
            arrival = self._plan.problem.dates.get(part.order_key, Dates()).release
        before = self._before(operation)
        return arrival, 0 if before is None else schedule.end_of[before]

    def _before(self, operation: int) -> int | None:
        queue = self._schedule.queue(self._schedule.machine_of[operation])
        index = bisect_left(queue, self._rank[operation], key=self._rank.__getitem__)
        return queue[index - 1] if index else None

    def _book_wait(self, operation: int) -> int | None:
        """Gives the operation that it has waited for."""
        schedule, name, (arrival, free) = self._schedule, self._name(operation), self._ready(operation)
        self._book_gap(operation, max(self._now, arrival, free), schedule.start_of[operation])
        if free > arrival:
            return self._before(operation)
        if not schedule.step_of(operation):
            self.times[HoldUp("release", part=_sample(self._part(operation)))] += max(0, arrival - self._now)
            return None
        self.times[HoldUp("transfer", name)] += max(
            0, arrival - max(self._now, schedule.end_of[operation - 1])
        )
        return operation - 1

    def _book_gap(self, operation: int, since: Ticks, until: Ticks) -> None:
        """Books the time in which part and machine were both there, and still the operation did not start."""
        if until <= since:
            return
        machine, name = self._schedule.machine_of[operation], self._name(operation)
        windows, task = self._windows[machine], self._schedule.task_of.get(operation)
        closed = _overlap(windows, since, until)
        if machine in self._plan.given.out:
            cause = HoldUp("machine", name)
        elif _overlap(windows, until - 1, until):
            cause = HoldUp("window", name)  # It did not fit before that one.
        elif task:
            cause = HoldUp(
                "resource", name, resource=f"its set-up by {self._line.machines[machine].setup_by}"
            )
        elif lacking := self._resource(operation):
            cause = HoldUp("resource", name, resource=lacking)
        elif moves := [move for move in self._moves(operation) if move.carrier != BY_HAND]:
            cause = HoldUp("carrier", self._line.machines[moves[-1].carrier].name)
        else:
            cause = HoldUp("buffer", name)
        self.times[HoldUp("window", name)] += closed
        self.times[cause] += until - since - closed

    def _moves(self, operation: int) -> Sequence[Move]:
        moves = self._schedule.moves_of(self._schedule.position_of[operation])
        return [move for move in moves if move.operation == operation]

    def _resource(self, operation: int) -> str | None:
        step = self._plan.problem.steps_of(self._part(operation))[self._schedule.step_of(operation)]
        names = (*step.needs, *step.holds, *self._line.machines[self._schedule.machine_of[operation]].needs)
        return " or ".join(dict.fromkeys(names)) or None

    def _part(self, operation: int) -> Part:
        return self._schedule.parts[self._schedule.position_of[operation]]

    def _name(self, operation: int) -> str:
        return self._line.machines[self._schedule.machine_of[operation]].name


def _sample(part: Part) -> Part:
    return Part("", 0, part.product, part.order)


def _overlap(windows: Sequence[Window], since: Ticks, until: Ticks) -> Ticks:
    total = 0
    for index in range(first_open_after(windows, since), len(windows)):
        if windows[index].start >= until:
            break
        total += min(until, windows[index].end) - max(since, windows[index].start)
    return total
