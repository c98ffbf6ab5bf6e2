"""The manual's rules for routes, for `best_plan`. They share no code with the timing rule or the planner.

Any part may take its next step next, on any of that step's machines, at the first moment from the last start
on. So every series of starts is played.
"""

from collections import Counter
from typing import NamedTuple

from tests.planning.by_the_rules import Rules, _with, best_plan


class Whereabouts(NamedTuple):
    steps_begun: int
    machine: int | None
    end: int
    in_buffer: bool
    was_moved: bool = False
    """Since its last start. `machine` and `end` are then its last move's."""


class Floor(NamedTuple):
    parts: tuple
    free: tuple
    setups: tuple
    last_steps: tuple
    stays: frozenset
    sequence: tuple
    """Only where parts keep their order."""
    clock: int
    uses: tuple = ()
    set_for: tuple = ()
    """Both only for people and tools."""
    room: tuple = ()
    """By served machine with limited room: from when each place is free that no part stays in."""
    reach: tuple = ()
    """By carrier, when it could be at each machine that it serves."""


def best_cell_plan(problem, at_most):
    return best_plan(problem, at_most, CellRules)


class CellRules(Rules):
    def __init__(self, problem):
        super().__init__(problem)
        self.stage_of = {machine: stage for stage in self.stages for machine in stage}
        products = {product.name: product for product in problem.line.products}
        self.routes = [self.route(products[part.product])[part.skipped :] for part in self.parts]
        self.changing = {machine for rule in problem.line.changeovers for machine in rule.machines}

    def route(self, product):
        """For each step: a cycle's time, its pieces and the set-up by machine; its transfer; and `split`."""
        if product.route:
            return [({w[0]: w[1:] for w in step.ways}, step.transfer, step.split) for step in product.route]
        count = len(product.times)
        ways = list(
            zip(product.times, product.per_cycle or [1] * count, product.setups or [0] * count, strict=True)
        )
        return [({m: ways[m] for m in stage if ways[m][0] is not None}, None, True) for stage in self.stages]

    def opening(self):
        state, count = self.problem.under_way, len(self.machines)
        parts, free = [], [state.now] * count
        begun = [
            (start, end, k, step, machine)
            for k, row in enumerate(self.placed)
            for step, (start, end, machine) in enumerate(zip(row.starts, row.ends, row.machines, strict=True))
        ]
        last_on = {machine: (k, step) for *_, k, step, machine in sorted(begun)}
        for _, end, _, _, machine in begun:
            free[machine] = max(free[machine], end)
        for k, row in enumerate(self.placed):
            pushed = row.in_buffer or last_on[row.machines[-1]] != (k, len(row.starts) - 1)
            parts.append(Whereabouts(len(row.starts), row.machines[-1], row.ends[-1], pushed))
        parts += [Whereabouts(0, None, 0, False)] * len(self.problem.parts)
        setups, last_steps = (tuple(row or [None] * count) for row in (state.last_products, state.last_steps))
        sequence = () if self.problem.line.overtaking else tuple(range(len(self.placed)))
        return Floor(
            tuple(parts), tuple(free), setups, last_steps, frozenset(state.stays.items()), sequence, state.now
        )

    def is_over(self, floor):
        return not any(self.steps_left(floor, k) for k in range(len(self.parts)))

    def steps_left(self, floor, k):
        return self.routes[k][floor.parts[k].steps_begun :]

    def next_floors(self, floor):
        for k, where in enumerate(floor.parts):
            ahead = floor.sequence[: floor.sequence.index(k)] if k in floor.sequence else floor.sequence
            if any(floor.parts[other].steps_begun <= where.steps_begun for other in ahead):
                continue
            for machine in self.steps_left(floor, k)[0][0] if self.steps_left(floor, k) else ():
                if later := self.started(floor, k, machine):
                    yield later

    def with_room(self, floor, k, machine):
        """Where the parts are once all but `k` are off this machine. None if there is no room for that."""
        parts, inside = list(floor.parts), 0
        for other, where in enumerate(parts):
            if where.machine in self.stage_of[machine] and self.steps_left(floor, other):
                if where.machine == machine and other != k:
                    parts[other] = where._replace(in_buffer=True)
                inside += parts[other].in_buffer
        places = self.machines[machine].buffer
        return parts if places is None or inside <= places else None

    def order_step(self, k, step):
        return self.parts[k].order_key, self.parts[k].skipped + step + 1

    def change(self, floor, k, step, machine):
        time, _, setup = self.routes[k][step][0][machine]
        changeover = self.changeover(machine, floor.setups[machine], self.parts[k].product)
        return time and changeover + setup * (floor.last_steps[machine] != self.order_step(k, step))

    def started(self, floor, k, machine):
        parts, begun = self.with_room(floor, k, machine), floor.parts[k].steps_begun
        product, (ways, _, split), step = (
            self.parts[k].product,
            self.routes[k][begun],
            self.order_step(k, begun),
        )
        if parts is None or (not split and dict(floor.stays).get(step, machine) != machine):
            return None
        time, _, setup = ways[machine]
        start, end = self.timed(floor, k, machine, max(floor.free[machine], self.arrival(floor, k, machine)))
        parts[k] = Whereabouts(begun + 1, None if begun + 1 == len(self.routes[k]) else machine, end, False)
        keeps_order = not self.problem.line.overtaking and k not in floor.sequence
        return floor._replace(
            parts=tuple(self.forgetting(other, where, start) for other, where in enumerate(parts)),
            free=tuple(end if m == machine else max(was, start) for m, was in enumerate(floor.free)),
            setups=_with(floor.setups, machine, product)
            if time and machine in self.changing
            else floor.setups,
            last_steps=_with(floor.last_steps, machine, step if setup else None)
            if time
            else floor.last_steps,
            stays=floor.stays if split else floor.stays | {(step, machine)},
            sequence=(*floor.sequence, k) if keeps_order else floor.sequence,
            clock=start,
        )

    def timed(self, floor, k, machine, ready):
        step = floor.parts[k].steps_begun
        return self.lot(
            k, machine, self.routes[k][step][0][machine], ready, self.change(floor, k, step, machine)
        )

    def lot(self, k, machine, way, ready, lead):
        """Cycle by cycle. All that comes before the first is a part of it."""
        time, per_cycle, _ = way
        start, end = self.fit(machine, ready, time and lead + self.problem.line.overhead + time)
        for _ in range(per_cycle, self.parts[k].pieces if time else 0, per_cycle):
            end = self.fit(machine, end, time)[1]
        return start, end

    def forgetting(self, k, where, clock):
        """How long ago a part ended no longer matters once its transfer is over, so more floors are equal."""
        if where.steps_begun == len(self.routes[k]):
            due = self.dates[k] and self.dates[k].due
            is_late = due is not None and where.end > due
            return where if is_late or where.end >= clock else where._replace(end=0)
        if where.steps_begun:
            return where._replace(end=max(where.end, clock - self.transfer(k, where, None)))
        return where

    def transfer(self, k, where, onward):
        own = self.routes[k][where.steps_begun - 1][1]
        if own is not None:
            return own
        return 0 if onward == where.machine else self.machines[where.machine].transfer

    def arrival(self, floor, k, machine):
        where = floor.parts[k]
        if where.steps_begun:
            return where.end + self.transfer(k, where, machine)
        return self.dates[k].release if self.dates[k] else 0

    def least_cost(self, floor):
        """Each part as if alone, and each machine as if it never waited."""
        ends, loads = {}, Counter()
        for k, part in enumerate(self.parts):
            end = floor.parts[k].end
            for index, (ways, *_) in enumerate(self.steps_left(floor, k)):
                ready = {m: max(end if index else self.arrival(floor, k, m), floor.free[m]) for m in ways}
                end = min(self.lot(k, m, way, ready[m], 0)[1] for m, way in ways.items())
                if len(ways) == 1:
                    loads.update({m: time * -(-part.pieces // each) for m, (time, each, _) in ways.items()})
            ends[part.order_key] = max(end, ends.get(part.order_key, 0))
        busy = (floor.free[m] + load for m, load in loads.items())
        return [self.tardiness(ends), max([*ends.values(), *busy])]
