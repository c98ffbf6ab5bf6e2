"""Turns the rows of a search into schedules for the record, and the record's schedule into rows."""

from array import array
from collections.abc import Mapping

import numpy as np

from supervisor.model.orders import Part
from supervisor.model.plan import Cost
from supervisor.model.schedule import Schedule, Slot
from supervisor.net.timing import schedule
from supervisor.planning.cell.kernels.shop import NEVER, START, Floor, empty_floor
from supervisor.planning.cell.layout import Layout
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.record import Record


class Exchange:
    """Within it, operations are numbered as in a schedule of the problem's parts in their given order."""

    def __init__(self, record: Record, cores: Mapping[int, Slot] | None = None) -> None:
        """Slots with a crew stay where the record has them. The exact search instead gives `cores`: for each
        slot that it cannot place, a span which that is sure to cover."""
        crewed = (index for index, needs in enumerate(record.problem.slot_needs) if needs)
        fixed = {index: record.schedule.slots[index] for index in crewed} if cores is None else cores
        self.record, self.layout = (
            record,
            Layout(record.problem, record.waves, fixed, is_exact=cores is not None),
        )
        self.shop = shop = self.layout.shop
        problem, parts = record.problem, self.layout.parts
        self._parts = problem.all_parts
        self._counts = np.array([len(problem.steps_of(part)) for part in self._parts])
        self._firsts = np.cumsum(self._counts) - self._counts
        self._positions = np.array([row.position for row in parts])
        self._index_of = {row.part.number: index for index, row in enumerate(parts)}
        owners = shop.operations["part"]
        self._from_end = np.arange(len(owners)) - shop.parts["end_op"][owners]
        self._numbers = (self._firsts + self._counts)[self._positions[owners]] + self._from_end
        """Of the shop's operations."""
        self._facts = np.zeros((3, self._counts.sum()), np.int64)
        begun: list[tuple[int, int, int]] = []
        for row, first in zip(problem.under_way.placed, self._firsts.tolist(), strict=False):
            self._facts[:, first : first + len(row.starts)] = row.machines, row.starts, row.ends
            begun += zip(row.starts, row.ends, range(first, first + len(row.starts)), strict=True)
        self._begun = np.array([number for *_, number in sorted(begun)], np.int64)
        finished = (row for row in problem.under_way.placed if row.part.number not in self._index_of)
        self._finished = sum(row.ends[-1] for row in finished)
        # The kernels do not know that a part of no length may not stand where a slot touches closed time,
        # nor how an order stays on one machine when some of its parts keep an older route.
        passes_a_slot = len(shop.slots) and not shop.ways["length"].all()
        unsplit = any(not step.split for route in problem.routes.values() for step in route)
        self._needs_the_rule = bool(
            fixed
            or self.layout.is_overfull
            or self.layout.guesses
            or not self.layout.is_no_stricter
            or passes_a_slot
            or unsplit
        )

    def floor(self) -> Floor:
        """A new one, as at the opening."""
        floor = empty_floor(self.shop, self.layout.waves)
        floor.whole[:] = self.layout.opening.whole
        return floor

    def rows(self) -> Array:
        return np.zeros(len(self.shop.operations), START)

    def read(self, plan: Schedule, rows: Array, wishes: Array) -> None:
        """Fills in each row's operation, way and times, and the slots' wishes."""
        shop, ends = self.shop, np.zeros(len(self.shop.parts), np.int64)
        for part, end in zip(plan.parts, plan.firsts[1:], strict=True):
            if part.number in self._index_of:
                ends[self._index_of[part.number]] = end
        theirs = ends[shop.operations["part"]] + self._from_end
        ranks = np.argsort(np.asarray(plan.order))
        rows["op"] = ops = np.argsort(ranks[theirs])
        starts, ends = np.asarray(plan.start_of), np.asarray(plan.end_of)
        keys = starts.copy()
        for task in plan.task_of.values():
            if task.end == starts[task.operation]:
                keys[task.operation] = max(
                    task.start, ends[task.operation - 1] if plan.step_of(task.operation) else 0
                )
        rows["start"], rows["end"], rows["key"] = starts[theirs[ops]], ends[theirs[ops]], keys[theirs[ops]]
        rows["way"] = self._ways(ops, np.asarray(plan.machine_of)[theirs[ops]])
        wishes[:] = [plan.slots[index].start for index in self.layout.movable]

    def _ways(self, ops: Array, machines: Array) -> Array:
        ways = self.shop.operations["first_way"][ops]
        others = np.flatnonzero(self.shop.ways["machine"][ways] != machines)
        while len(others):
            ways[others] += 1
            others = others[self.shop.ways["machine"][ways[others]] != machines[others]]
        return ways

    def cost(self, floor: Floor) -> Cost:
        late = (floor.order_ends["time"] - self.shop.orders["due"]).tolist()
        tardiness = sum(map(int.__mul__, late, self.shop.orders["weight"].tolist()))
        return Cost(tardiness, int(floor.wave_ends["time"].max()), int(floor.totals[0]["changes"]))

    def offer(self, rows: Array, floor: Floor) -> None:
        """A whole plan, and the floor at its end."""
        record, cost = self.record, self.cost(floor)
        part_ends = self._finished + sum(floor.parts["ready"].tolist())
        if not record.would_take(cost, int(floor.wave_ends["time"].sum()), part_ends):
            return
        found = self._schedule(rows, floor)
        if self._needs_the_rule:
            entered = len(record.problem.under_way.placed)
            record.offer(schedule(record.problem, found.parts[entered:], found.choices))
        else:
            record.offer(found, cost)

    def _schedule(self, rows: Array, floor: Floor) -> Schedule:
        shop, columns, numbers = self.shop, self._facts.copy(), self._numbers[rows["op"]]
        columns[:, numbers] = shop.ways["machine"][rows["way"]], rows["start"], rows["end"]
        # At one instant, starts and set-ups keep the order in which they were played.
        tasks = np.flatnonzero(rows["task_start"] != NEVER)
        played = np.concatenate([2 * np.arange(len(rows)) + 1, 2 * rows["task_rank"][tasks]])
        events = np.lexsort((played, np.concatenate([rows["start"], rows["task_start"][tasks]])))
        is_start = events < len(rows)
        order, tasks = (
            np.concatenate([self._begun, numbers[events[is_start]]]),
            tasks[events[~is_start] - len(rows)],
        )
        entered = len(self.record.problem.under_way.placed)
        entering = np.argsort(np.argsort(order)[self._firsts[entered:]])
        sequence = np.concatenate([np.arange(entered), entered + entering])
        counts = self._counts[sequence]
        firsts = np.concatenate([[0], np.cumsum(counts)])
        old = np.repeat(self._firsts[sequence] - firsts[:-1], counts) + np.arange(len(order))
        parts: list[Part] = [self._parts[position] for position in sequence.tolist()]
        new, ranks = np.argsort(old), len(self._begun) + np.cumsum(is_start)[~is_start]
        set_ups = np.stack(
            [new[numbers[tasks]], rows["task_start"][tasks], rows["task_end"][tasks], ranks], axis=1
        )
        flat = zip("ihqqiqq", (firsts, *columns[:, old], new[order], order[:0], set_ups), strict=True)
        return Schedule.of(
            parts, [array(kind, row.astype(kind).tobytes()) for kind, row in flat], self._slots(floor)
        )

    def _slots(self, floor: Floor) -> list[Slot]:
        """One that no operation has waited for follows its machine's last."""
        spans, slots = self.layout.spans, self.shop.slots
        last = np.maximum(slots["earliest"], floor.machines["clear"][slots["machine"]])
        starts = dict(
            zip(self.layout.movable, np.where(floor.slots == NEVER, last, floor.slots).tolist(), strict=True)
        )
        found = []
        for index, span in enumerate(spans):
            start = max(span.earliest, starts.get(index, span.earliest))
            found.append(Slot(span.machine, start, start + span.duration))
        return found
