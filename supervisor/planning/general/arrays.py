"""Carries plans to the general kernels, and back."""

from array import array
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from supervisor.model.plans.plan import Cost
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule, Slot
from supervisor.model.shop.orders import Part
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.flow import by_stage
from supervisor.planning.general.kernels.tables import FIELDS, INFINITE, NONE, SETUP, Candidate, DraftTimes
from supervisor.planning.general.kernels.timing import time_draft
from supervisor.planning.general.layout import GeneralLayout, wholes
from supervisor.planning.record import Record


class GeneralArrays:
    """`given` is any schedule of the problem. It says in which order the begun operations were."""

    def __init__(self, problem: Problem, given: Schedule) -> None:
        self.problem, self._given = problem, given
        line, placed = problem.line, problem.under_way.placed
        self.stages = stages = len(line.stages)
        reached = wholes([len(row.starts) for row in placed] + [0] * len(problem.parts))
        self._reached = reached
        # Those furthest on come first, so that in one order none waits for a place that a later one holds.
        self._positions = np.argsort(-reached, kind="stable")[np.count_nonzero(reached == stages) :]
        self.parts = [given.parts[position] for position in self._positions.tolist()]
        self._number_of = {part: number for number, part in enumerate(self.parts)}
        self._facts = [[np.asarray(column) for column in stage] for stage in by_stage(given, stages)]
        self.layout = GeneralLayout(problem, given, self._positions)
        self.tables = self.layout.tables
        self.operations = int((stages - self.tables.reached).sum())

    @cached_property
    def least_changes(self) -> int:
        """Each product must come to each stage once, where it may find a machine that is set up for it."""
        tables, least = self.tables, 0
        first_stages = np.full(len(tables.times), self.stages)
        np.minimum.at(first_stages, tables.products, tables.reached)
        for index, stage in enumerate(self.problem.line.stages):
            needed = (first_stages <= index) & (tables.times[:, stage.machines] != 0).all(axis=1)
            setups = tables.opening[np.array(stage.machines) * FIELDS + SETUP]
            needed[setups[setups < len(needed)]] = False
            least += max(0, int(needed.sum() - (setups == len(needed)).sum()))
        return int(least)

    def draft(self) -> Candidate:
        """The order given, with nothing pinned and every slot as late as it can be."""
        shape = len(self.parts), self.stages
        pins, delays = np.full(shape, NONE, np.int8), np.zeros(shape, np.int64)
        return Candidate(np.arange(len(self.parts)), pins, delays, self._rising(self.tables.latest))

    def sheet(self) -> DraftTimes:
        shape, tables = (self.stages, len(self.parts)), self.tables
        return DraftTimes(
            state=tables.opening.copy(),
            machines=np.zeros(shape, np.int64),
            starts=np.zeros(shape, np.int64),
            ends=np.zeros(shape, np.int64),
            turns=np.zeros(shape, np.int64),
            keys=np.zeros(shape, np.int64),
            taken=np.zeros(self.stages, np.int64),
            arrived=np.zeros(self.stages, np.int64),
            slot_starts=tables.latest.copy(),
            order_ends=tables.ended.copy(),
        )

    def numbers(self, parts: Sequence[Part]) -> Array:
        return wholes([self._number_of[part] for part in parts])

    def read(self, schedule: Schedule, draft: Candidate, sheet: DraftTimes, *, overtakes: bool) -> None:
        """Makes the draft one that gives this schedule, or in one order comes near it, with few pins."""
        tables, placed = self.tables, len(self.problem.under_way.placed)
        draft.sequence[tables.entered :] = self.numbers(schedule.parts[placed:])
        positions = np.concatenate(
            [self._positions[: tables.entered], np.arange(placed, len(schedule.parts))]
        )
        number_at = np.full(len(schedule.parts), NONE)
        number_at[positions] = draft.sequence
        arrivals = np.zeros(len(schedule.parts), np.int64)
        for index, (turns, machines, _, ends) in enumerate(by_stage(schedule, self.stages)):
            draft.pins[draft.sequence, index] = np.asarray(machines)[positions]
            if overtakes and index:
                waiting = np.asarray(turns)[self._reached[turns] <= index]
                ranks = np.arange(len(waiting))
                keys = np.maximum.accumulate(arrivals[waiting] - ranks) + ranks
                draft.delays[number_at[waiting], index] = keys - arrivals[waiting]
            arrivals = np.asarray(ends) + tables.transfers[index]
        starts = wholes(
            [INFINITE if k == NONE else schedule.slots[k].start for k in self.layout.slot_numbers]
        )
        draft.wishes[:] = np.maximum(self._rising(starts), tables.earliest)
        time_draft(tables, draft, sheet, overtakes, True)

    def offer(self, record: Record, draft: Candidate, sheet: DraftTimes, *, overtakes: bool) -> None:
        if (cost := self.timed(draft, sheet, overtakes=overtakes)) < record.cost and cost.makespan < INFINITE:
            record.offer(self.schedule(sheet), cost)

    def timed(self, draft: Candidate, sheet: DraftTimes, *, overtakes: bool) -> Cost:
        makespan, changes = time_draft(self.tables, draft, sheet, overtakes, False)
        late = np.flatnonzero(sheet.order_ends > self.tables.dues)
        lateness = (sheet.order_ends - self.tables.dues)[late].tolist()
        tardiness = sum(
            self.layout.weights[order] * time for order, time in zip(late.tolist(), lateness, strict=True)
        )
        return Cost(self.layout.settled_tardiness + tardiness, makespan, changes)

    def schedule(self, sheet: DraftTimes) -> Schedule:
        """What the sheet holds, with the operations that have begun. Its order is stage after stage."""
        placed, turns = len(self.problem.under_way.placed), []
        for index, stage in enumerate(self.problem.line.stages):
            row = sheet.turns[index, : sheet.taken[index]]
            turns.append(row if stage.in_turn else row[np.argsort(sheet.starts[index, row], kind="stable")])
        positions = self._positions.copy()
        positions[turns[0]] = np.arange(placed, len(self._reached))
        orders, by_column = [], []
        for index, (row, (given_turns, *facts)) in enumerate(zip(turns, self._facts, strict=True)):
            order = np.concatenate([given_turns[self._reached[given_turns] > index], positions[row]])
            columns = [column.copy() for column in facts]
            for column, found in zip(columns, (sheet.machines, sheet.starts, sheet.ends), strict=True):
                column[positions[row]] = found[index, row]
            orders.append(order * self.stages + index)
            by_column.append(columns)
        slots = list(self._given.slots)
        for number, start in zip(self.layout.slot_numbers, sheet.slot_starts.tolist(), strict=True):
            if number != NONE:
                slots[number] = Slot(
                    slots[number].machine, start, start + self.problem.slots[number].duration
                )
        parts = (*self._given.parts[:placed], *map(self.parts.__getitem__, turns[0].tolist()))
        machines, starts, ends = (
            array(code, np.column_stack(rows).tobytes())
            for code, rows in zip("hqq", zip(*by_column, strict=True), strict=True)
        )
        whole: Sequence[int] = range(len(machines))
        if self.problem.line.overtaking:
            whole = array("i", np.concatenate(orders).astype(np.int32).tobytes())
        return Schedule(parts, self._given.firsts, machines, starts, ends, whole, tuple(slots))

    def _rising(self, wishes: Array) -> Array:
        """Each slot's wish, or that of a later one on its machine if that is sooner."""
        rows = np.split(wishes, np.flatnonzero(self.tables.durations == INFINITE)[:-1] + 1)
        return np.concatenate([np.minimum.accumulate(row[::-1])[::-1] for row in rows])
