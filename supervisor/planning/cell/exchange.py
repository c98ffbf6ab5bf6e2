"""Turns the rows of a search into schedules for the record, and the record's schedule into rows."""

from array import array
from collections.abc import Mapping

import numpy as np

from supervisor.model.plans.plan import Cost
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import MOVE_WIDTH, Move, Schedule, Slot
from supervisor.model.shop.carriers import Standing
from supervisor.model.shop.orders import Part
from supervisor.net.timed.timing import schedule
from supervisor.planning.cell.kernels.shop import (
    FETCH,
    MOVE,
    NEVER,
    NONE,
    PARK,
    SKIP,
    START,
    WORK,
    CellFloor,
    empty_floor,
)
from supervisor.planning.cell.layout import Layout
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.record import Record


class CellExchange:
    """Within it, operations are numbered as in a schedule of the problem's parts in their given order."""

    def __init__(self, record: Record, cores: Mapping[int, Slot] | None = None) -> None:
        """Some slots stay where the record has them. The exact search instead gives `cores`: for each
        slot that it cannot place, a span which that is sure to cover."""
        fixed = {k: record.schedule.slots[k] for k in _unmoved(record.problem)} if cores is None else cores
        self.record = record
        self.layout = Layout(record.problem, record.waves, fixed, is_exact=cores is not None)
        self.shop = shop = self.layout.shop
        problem, parts = record.problem, self.layout.parts
        self._parts = problem.all_parts
        self._counts = np.array([len(problem.steps_of(part)) for part in self._parts])
        self._firsts = np.cumsum(self._counts) - self._counts
        self._positions = np.array([row.position for row in parts])
        self._index_of = {row.part.number: index for index, row in enumerate(parts)}
        owners = shop.operations["part"]
        self._from_end = self.layout.from_end
        self._numbers = (self._firsts + self._counts)[self._positions[owners]] + self._from_end
        """Of the steps of the shop's operations."""
        self._facts = np.zeros((3, self._counts.sum()), np.int64)
        begun: list[tuple[int, int, int]] = []
        moves: list[Move] = []
        for row, first in zip(problem.under_way.placed, self._firsts.tolist(), strict=False):
            self._facts[:, first : first + len(row.starts)] = row.machines, row.starts, row.ends
            begun += zip(row.starts, row.ends, range(first, first + len(row.starts)), strict=True)
            moves += (Move(first + move.step, *move[1:6]) for move in row.moves)
        moves.sort(key=lambda move: (move.start, move.end))
        self._begun_moves = np.array([(*move, len(begun)) for move in moves], np.int64).reshape(
            -1, MOVE_WIDTH
        )
        gated = [row for row in parts if row.entry is not None]
        self._entries = self._firsts[[row.position for row in gated]]
        """The first steps that the shop leaves out."""
        self._facts[:, self._entries] = [row.place for row in gated], *[[row.entry for row in gated]] * 2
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
            or (len(shop.slots) and len(shop.hops))
            or (len(moves) and len(self.layout.opening.groups))
        )

    def floor(self) -> CellFloor:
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
        starts, ends = np.asarray(plan.start_of), np.asarray(plan.end_of)
        keys = starts.copy()
        for task in plan.task_of.values():
            if task.end == starts[task.operation]:
                keys[task.operation] = max(
                    task.start, ends[task.operation - 1] if plan.step_of(task.operation) else 0
                )
        rows["op"] = np.arange(len(rows))
        rows["start"], rows["end"], rows["key"] = starts[theirs], ends[theirs], keys[theirs]
        steps = np.flatnonzero(shop.operations["to_work"] == 0)
        rows["way"][steps] = self._ways(steps, np.asarray(plan.machine_of)[theirs[steps]])
        ranks = np.argsort(np.asarray(plan.order))[theirs].astype(float)
        if len(steps) < len(rows):
            self._read_moves(
                plan, rows, ranks, dict(zip(theirs[steps].tolist(), steps.tolist(), strict=True))
            )
        rows[:] = rows[np.argsort(ranks, kind="stable")]
        wishes[:] = [plan.slots[index].start for index in self.layout.movable]

    def _read_moves(self, plan: Schedule, rows: Array, ranks: Array, steps: Mapping[int, int]) -> None:
        """The rows are by operation. A skipped move gets the times and the rank of what follows it."""
        operations = self.shop.operations
        ways = self.shop.ways[["machine", "role", "target", "then"]].tolist()
        stores, made = self.record.problem.line.handling.stores, {}
        table = np.asarray(plan.carried).reshape(-1, MOVE_WIDTH)[len(self._begun_moves) :].tolist()
        for index, (operation, carrier, _, target, start, end, is_empty, rank) in enumerate(table):
            if not is_empty:
                key = steps[operation], PARK if target in stores else FETCH
                made[key] = (carrier, MOVE, target), start, end, rank - 1 + (index + 1) / (len(table) + 1)
        chosen, starts, ends, keys = (rows[name].tolist() for name in ("way", "start", "end", "key"))
        facts = operations[["first_way", "end_way", "to_work"]].tolist()
        for op in np.flatnonzero(operations["to_work"])[::-1].tolist():
            first, end, to_work = facts[op]
            leg, starts[op], ends[op], ranks[op] = made.get(
                (op + to_work, to_work), (None, keys[op + 1], keys[op + 1], ranks[op + 1])
            )
            fitting = (
                way
                for way in range(first, end)
                if ways[way][:3] == leg
                or (not leg and ways[way][1] == SKIP and ways[way][3] in (NONE, chosen[op + 1]))
            )
            chosen[op], keys[op] = next(fitting, first), starts[op]
        rows["way"], rows["start"], rows["end"], rows["key"] = chosen, starts, ends, keys

    def _ways(self, ops: Array, machines: Array) -> Array:
        ways = self.shop.operations["first_way"][ops]
        others = np.flatnonzero(self.shop.ways["machine"][ways] != machines)
        while len(others):
            ways[others] += 1
            others = others[self.shop.ways["machine"][ways[others]] != machines[others]]
        return ways

    def cost(self, floor: CellFloor) -> Cost:
        late = (floor.order_ends["time"] - self.shop.orders["due"]).tolist()
        tardiness = sum(map(int.__mul__, late, self.shop.orders["weight"].tolist()))
        return Cost(tardiness, int(floor.wave_ends["time"].max()), int(floor.totals[0]["changes"]))

    def offer(self, rows: Array, floor: CellFloor) -> None:
        """A whole plan, and the floor at its end."""
        record, cost = self.record, self.cost(floor)
        part_ends = self._finished + sum(floor.parts["ready"].tolist())
        moves = len(self._begun_moves) + int((self.shop.ways["role"][rows["way"]] == MOVE).sum())
        if not record.would_take(cost, int(floor.wave_ends["time"].sum()), part_ends, moves):
            return
        found = self._schedule(rows, floor)
        if self._needs_the_rule:
            entered = len(record.problem.under_way.placed)
            record.offer(schedule(record.problem, found.parts[entered:], found.choices))
        else:
            record.offer(found, cost)

    def _schedule(self, rows: Array, floor: CellFloor) -> Schedule:
        shop, columns, numbers = self.shop, self._facts.copy(), self._numbers[rows["op"]]
        roles = shop.ways["role"][rows["way"]]
        steps, moves = np.flatnonzero(roles == WORK), np.flatnonzero(roles == MOVE)
        tasks = steps[rows["task_start"][steps] != NEVER]
        columns[:, numbers[steps]] = (
            shop.ways["machine"][rows["way"][steps]],
            rows["start"][steps],
            rows["end"][steps],
        )
        # At one instant, events keep the order in which they were played. Entries go by their parts' next.
        starting = np.concatenate([self._entries, numbers[steps]])
        _, nexts = np.unique(numbers, return_index=True)
        entries = nexts[np.searchsorted(numbers[nexts], self._entries + 1)] - 2 * len(rows)
        played = np.concatenate([entries, 2 * steps + 1, 2 * rows["task_rank"][tasks], 2 * moves + 1])
        _, starts, _ = columns
        times = np.concatenate([starts[starting], rows["task_start"][tasks], rows["start"][moves]])
        events = np.lexsort((played, times))
        is_start, is_move = events < len(starting), events >= len(starting) + len(tasks)
        is_task, ranks = ~is_start & ~is_move, len(self._begun) + np.cumsum(is_start)
        order = np.concatenate([self._begun, starting[events[is_start]]])
        entered = len(self.record.problem.under_way.placed)
        entering = np.argsort(np.argsort(order)[self._firsts[entered:]])
        sequence = np.concatenate([np.arange(entered), entered + entering])
        counts = self._counts[sequence]
        firsts = np.concatenate([[0], np.cumsum(counts)])
        old = np.repeat(self._firsts[sequence] - firsts[:-1], counts) + np.arange(len(order))
        parts: list[Part] = [self._parts[position] for position in sequence.tolist()]
        new, timed = np.argsort(old), tasks[events[is_task] - len(starting)]
        set_ups = np.stack(
            [new[numbers[timed]], rows["task_start"][timed], rows["task_end"][timed], ranks[is_task]], axis=1
        )
        carried = self._carried(rows, moves[events[is_move] - len(starting) - len(tasks)], ranks[is_move])
        carried[:, 0] = new[carried[:, 0]]
        flat = zip(
            "ihqqiqqq", (firsts, *columns[:, old], new[order], order[:0], set_ups, carried), strict=True
        )
        return Schedule.of(
            parts, [array(kind, row.astype(kind).tobytes()) for kind, row in flat], self._slots(floor)
        )

    def _carried(self, rows: Array, positions: Array, ranks: Array) -> Array:
        """The moves that have begun, and then those at these positions, each after its empty run."""
        problem, moves = self.record.problem, rows[positions]
        ways, numbers = self.shop.ways[moves["way"]], self._numbers[moves["op"]]
        opening = np.zeros(len(problem.line.machines), np.int64)
        for position, carrier in problem.line.handling.carriers.items():
            opening[position] = problem.under_way.standing.get(position, Standing(carrier.serves[0])).place
        carriers, last_targets = ways["machine"], self.shop.ways["target"][rows["way"][moves["before"]]]
        origins, no = np.where(moves["before"] == NONE, opening[carriers], last_targets), np.zeros_like(ranks)
        runs = (
            numbers,
            carriers,
            origins,
            moves["source"],
            moves["task_start"],
            moves["task_end"],
            no + 1,
            ranks,
        )
        loaded = numbers, carriers, moves["source"], ways["target"], moves["start"], moves["end"], no, ranks
        table = np.stack([*runs, *loaded], axis=1).reshape(-1, MOVE_WIDTH)
        return np.concatenate([self._begun_moves, table[table[:, Move._fields.index("start")] != NEVER]])

    def _slots(self, floor: CellFloor) -> list[Slot]:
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


def _unmoved(problem: Problem) -> list[int]:
    """The slots that need a crew, or that may have to fall between a lot's cycles and between moves too."""
    served = problem.line.handling.places if any(part.pieces > 1 for part in problem.all_parts) else {}
    needs = problem.slot_needs or [()] * len(problem.slots)
    return [index for index, span in enumerate(problem.slots) if needs[index] or span.machine in served]
