"""Lays a problem out as the tables of the general kernels."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from supervisor.model.errors import InputError
from supervisor.model.plans.problem import Problem, SlotSpan
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import OrderKey
from supervisor.model.shop.windows import first_open_after
from supervisor.model.ticks import FOREVER
from supervisor.net.timed.timing import spans_left, with_slots
from supervisor.planning.changeovers import changeovers_of
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.flow import by_stage
from supervisor.planning.general.kernels import tables as at
from supervisor.planning.general.kernels.tables import INFINITE, NONE, Tables
from supervisor.planning.kinds import kind_of

_MOST_WORK = 2**59


def wholes(values: Sequence[Any]) -> Array:
    return np.array(values, np.int64)


def _numbered(keys: Iterable[Any]) -> dict[Any, int]:
    return {key: number for number, key in enumerate(dict.fromkeys(keys))}


class GeneralLayout:
    """`positions` are those in `given` of the parts that have an operation left."""

    def __init__(self, problem: Problem, given: Schedule, positions: Array) -> None:
        self._problem, self._given, self._positions = problem, given, positions.tolist()
        self._parts = [given.parts[position] for position in self._positions]
        self._rows = [
            problem.under_way.placed[k] for k in self._positions[: len(positions) - len(problem.parts)]
        ]
        names = chain((part.product for part in self._parts), filter(None, problem.under_way.last_products))
        self._products = _numbered(name for name in names if name in problem.line.product_named)
        self.slot_numbers: list[int] = []
        """For each slot of the tables, its place among the problem's. NONE for an end mark."""
        self.weights: list[int] = []
        self.settled_tardiness = 0
        """Of the orders whose every part has begun its last operation."""
        fields = self._line() | self._closed_time() | self._demand()
        opening, stage_at = self._opening(fields)
        self.tables = Tables(**fields, opening=opening, stage_at=stage_at, typical=self._typical(fields))

    def _line(self) -> dict[str, Any]:
        line, count = self._problem.line, len(self._parts)
        rows = [line.product_named[name].times for name in self._products]
        times = [[NONE if time is None else time and time + line.overhead for time in row] for row in rows]
        extra = max((rule.time for rule in line.changeovers), default=0) + max(
            s.transfer for s in line.stages
        )
        if count * len(line.stages) * (max(map(max, times)) + extra) >= _MOST_WORK:
            raise InputError("the times span thousands of years, too long to plan; check their units")
        pairs, changeovers = changeovers_of(line, list(self._products))
        return {
            "times": wholes(times),
            "pairs": pairs,
            "changeovers": changeovers,
            "bypass": wholes([machine.bypass for machine in line.machines]),
            "first_machines": wholes([0, *(stage.machines.stop for stage in line.stages)]),
            "places": wholes(
                [NONE if s.buffer is None or s.buffer >= count else s.buffer for s in line.stages]
            ),
            "transfers": wholes([stage.transfer for stage in line.stages]),
            "in_turn": wholes([stage.in_turn for stage in line.stages]),
        }

    def _closed_time(self) -> dict[str, Any]:
        problem, slots, spans = self._problem, self._given.slots, spans_left(self._problem)
        fixed = [slot for slot, span in zip(slots, spans, strict=True) if span.earliest == span.latest]
        rows, known = [], {}
        for row in with_slots(problem.windows, fixed):
            if id(row) not in known:
                left = row[first_open_after(row, problem.under_way.now - 1) :]
                spans_ = np.fromiter(
                    chain((-INFINITE, -INFINITE, 0), *left, (INFINITE, INFINITE, 0)), np.int64
                )
                known[id(row)] = spans_.reshape(-1, 3)
                np.minimum(known[id(row)][1:-1], FOREVER + _MOST_WORK, out=known[id(row)][1:-1])
            rows.append(known[id(row)])
        opens, closes, pauses = np.concatenate(rows).T.copy()
        movable: list[list[int]] = [[] for _ in rows]
        for number in sorted(range(len(spans)), key=lambda k: (slots[k].start, spans[k].latest)):
            if spans[number].earliest < spans[number].latest:
                movable[spans[number].machine].append(number)
        self.slot_numbers = [number for row in movable for number in (*row, NONE)]
        marked = [
            (*(spans[k] for k in row), SlotSpan(m, INFINITE, INFINITE, INFINITE))
            for m, row in enumerate(movable)
        ]
        slot_machines, earliest, latest, durations = wholes(list(chain(*marked))).T.copy()
        return {
            "opens": opens,
            "closes": closes,
            "pauses": pauses,
            "earliest": earliest,
            "latest": latest,
            "durations": durations,
            "slot_machines": slot_machines,
        }

    def _demand(self) -> dict[str, Any]:
        problem, parts, rows, stages = self._problem, self._parts, self._rows, self._problem.line.stages
        dues = {key: dates.due for key, dates in problem.dates.items() if dates.due is not None}
        keys = [part.order_key for part in parts]
        orders = _numbered(key for key in keys if key in dues)
        ended: dict[OrderKey, int] = {}
        for row in problem.under_way.placed:
            key = row.part.order_key
            if key in dues and len(row.ends) == len(stages):
                ended[key] = max(row.ends[-1], ended.get(key, -INFINITE))
        self.weights = [problem.dates[key].weight for key in orders]
        self.settled_tardiness = sum(
            problem.dates[key].weight * max(0, end - dues[key])
            for key, end in ended.items()
            if key not in orders
        )
        kinds: dict[Hashable, int] = {}
        releases = [problem.dates[key].release if key in problem.dates else 0 for key in keys[len(rows) :]]
        return {
            "products": wholes([self._products[part.product] for part in parts]),
            "kinds": wholes([kinds.setdefault(kind_of(problem, part), len(kinds)) for part in parts]),
            "orders": wholes([orders.get(key, NONE) for key in keys]),
            "reached": wholes([len(row.ends) for row in rows] + [0] * len(releases)),
            "arrivals": wholes(
                [row.ends[-1] + stages[len(row.ends) - 1].transfer for row in rows] + releases
            ),
            "came_from": wholes([row.machines[-1] for row in rows] + [NONE] * len(releases)),
            "dues": wholes([dues[key] for key in orders]),
            "weights": np.array(self.weights, np.float64),
            "ended": wholes([ended.get(key, dues[key]) for key in orders]),
            "entered": len(rows),
        }

    def _opening(self, fields: dict[str, Any]) -> tuple[Array, Array]:
        problem, now, count = self._problem, self._problem.under_way.now, len(self._problem.line.machines)
        placed, number_at = problem.under_way.placed, {k: number for number, k in enumerate(self._positions)}
        machines, last_parts, stages = np.zeros((count, at.FIELDS), np.int64), np.full(count, NONE), []
        machines[:, at.FREE], machines[:, at.CLEAR], machines[:, at.HELD] = now, now, -INFINITE
        last_products = problem.under_way.last_products or [None] * count
        machines[:, at.SETUP] = [self._products.get(name, len(self._products)) for name in last_products]
        machines[:, at.WINDOW] = np.flatnonzero(fields["opens"] == -INFINITE) + 1
        machines[:, at.SLOT] = np.searchsorted(fields["slot_machines"], np.arange(count))
        reached = wholes([len(row.ends) for row in placed] + [0] * len(problem.parts))
        for index, (plan, places) in enumerate(
            zip(by_stage(self._given, len(problem.line.stages)), fields["places"].tolist(), strict=True)
        ):
            begun = np.asarray(plan.turns)[reached[plan.turns] > index]
            on = np.asarray(plan.machines)[begun]
            np.maximum.at(machines[:, at.FREE], on, np.asarray(plan.ends)[begun])
            if places == NONE:
                stages.append([now, 0, -INFINITE])
                continue
            untimed = int(np.count_nonzero(reached == index + 1))
            for machine in np.unique(on):
                last = begun[on == machine][-1]
                if reached[last] == index + 1 and not placed[last].in_buffer:
                    machines[machine, at.HELD], last_parts[machine] = INFINITE, number_at[last]
                    untimed -= 1
            stages.append([now, untimed, *[-INFINITE] * places, INFINITE])
        opening = np.concatenate([machines.ravel(), wholes(list(chain(*stages))), last_parts])
        return opening, np.cumsum([machines.size, *map(len, stages)])

    def _typical(self, fields: dict[str, Any]) -> int:
        times, firsts = fields["times"], fields["first_machines"][:-1]
        rates = np.add.reduceat(np.where(times < 0, 0, 1 / np.maximum(times, 1)), firsts, axis=1)
        gaps = np.divide(1, rates, out=np.zeros_like(rates), where=rates > 0)
        return max(1, int(gaps[fields["products"]].mean(axis=0).max()))
