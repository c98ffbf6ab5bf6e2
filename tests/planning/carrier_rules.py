"""The manual's rules for robots, cranes and stores. They too share no code with the timing rule or planner.

Next may come any part's start, or its move by any carrier: to a machine of its next step, or to a store.
"""

from collections import Counter
from functools import cache
from math import inf
from operator import le

from tests.planning.by_the_rules import _with, best_plan
from tests.planning.cell_rules import CellRules, Whereabouts
from tests.planning.tool_rules import ToolRules


def best_plan_with_carriers(problem, at_most=(inf, inf)):
    return best_plan(problem, at_most, CarrierAndToolRules if problem.line.resources else CarrierRules)


class CarrierRules(CellRules):
    def __init__(self, problem):
        super().__init__(problem)
        self.carriers = [(m, machine.carrier) for m, machine in enumerate(self.machines) if machine.carrier]
        self.served = {place for _, carrier in self.carriers for place in carrier.serves}
        self.stores = [m for m, machine in enumerate(self.machines) if machine.store]
        self.stage_of = {m: set(stage) - self.served for m, stage in self.stage_of.items()}
        self.lengths = {
            (m, source, target): carrier.move + self.travel(carrier, source, target)
            for m, carrier in self.carriers
            for source in carrier.serves
            for target in carrier.serves
            if source != target
        }
        kinds = [(part.product, part.order_key, part.pieces, part.skipped) for part in self.parts]
        self.twins = [
            [other for other in range(len(self.placed), k) if kinds[other] == kinds[k]]
            for k in range(len(kinds))
        ]
        self.shortest, self.loads = cache(self.shortest), cache(self.loads)

    def travel(self, carrier, origin, to):
        return carrier.travel[carrier.serves.index(origin)][carrier.serves.index(to)] if carrier.travel else 0

    def slot_starts(self, span):
        starts, state = super().slot_starts(span), self.problem.under_way
        moves = [move for row in self.placed for move in row.moves]
        ends = [move.end for move in moves if span.machine in (move.carrier, move.source, move.target)]
        ends += [free for carrier, (_, free) in state.standing.items() if carrier == span.machine]
        return range(min(span.latest, max([starts[0], *ends])), starts.stop)

    def place_slots(self, ranges):
        """A move has windows as a machine has: its carrier's, and all time in which an end is closed."""
        super().place_slots(ranges)
        self.shut, self.paused = dict(enumerate(self.shut)), dict(enumerate(self.paused))
        for move in self.lengths:
            carrier, *ends = move
            self.shut[move] = self.shut[carrier].union(*(self.shut[m] | self.paused[m] for m in ends))
            self.paused[move] = self.paused[carrier]
        self.alone = cache(self.end_alone)

    def opening(self):
        floor, state = super().opening(), self.problem.under_way
        parts, leaving = list(floor.parts), []
        for k, row in enumerate(self.placed):
            leaving += [(move.source, move.end) for move in row.moves]
            if row.moves and row.moves[-1].step == len(row.starts):
                parts[k] = Whereabouts(len(row.starts), row.moves[-1].target, row.moves[-1].end, False, True)
            elif not self.steps_left(floor, k):
                leaving.append((row.machines[-1], row.ends[-1]))
                parts[k] = parts[k]._replace(machine=None)
        room = []
        for m, machine in enumerate(self.machines):
            if m not in self.served or (not machine.store and machine.buffer is None):
                room.append(None)
                continue
            places = (machine.store or 1 + machine.buffer) - sum(where.machine == m for where in parts)
            times = sorted([state.now] * places + [end for place, end in leaving if place == m])
            room.append(tuple(times[len(times) - places :]))
        reach = []
        for nth, (m, carrier) in enumerate(self.carriers):
            place, free = state.standing.get(m, (carrier.serves[0], 0))
            reach.append(self.reach_from(nth, place, max(free, state.now)))
        return floor._replace(parts=tuple(parts), room=tuple(room), reach=tuple(reach))

    def reach_from(self, nth, place, free):
        """When that carrier could be at each of its machines. No later empty run is ever better."""
        m, carrier = self.carriers[nth]
        travels = (self.travel(carrier, place, to) for to in carrier.serves)
        return tuple(self.fit(m, free, travel)[1] if travel else free for travel in travels)

    def next_floors(self, floor):
        yield from super().next_floors(floor)
        for k, where in enumerate(floor.parts):
            if where.machine not in self.served or self.must_stay(k, where):
                continue
            targets = [*self.steps_left(floor, k)[0][0], *(() if where.was_moved else self.stores)]
            for nth, (m, _) in enumerate(self.carriers):
                for target in targets:
                    if (m, where.machine, target) in self.lengths and floor.room[target] != ():
                        yield self.moved(floor, k, nth, target)

    def must_stay(self, k, where):
        """It was brought to its machine. One that lies there already may still follow its order elsewhere."""
        if not where.was_moved or where.machine in self.stores:
            return False
        _, _, split = self.routes[k][where.steps_begun]
        move = self.placed[k].last_move if k < len(self.placed) else None
        return split or move is None or (move.step, move.target) != (where.steps_begun, where.machine)

    def moved(self, floor, k, nth, target):
        where, (m, carrier) = floor.parts[k], self.carriers[nth]
        ready = max(
            floor.clock,
            where.end + self.transfer(k, where, target),
            floor.reach[nth][carrier.serves.index(where.machine)],
            min(floor.room[target] or [0]),
        )
        move = m, where.machine, target
        start, end = self.fit(move, ready, self.lengths[move])
        parts = _with(floor.parts, k, Whereabouts(where.steps_begun, target, end, False, True))
        return floor._replace(
            parts=tuple(self.forgetting(other, where, start) for other, where in enumerate(parts)),
            free=tuple(max(was, start) for was in floor.free),
            room=self.given_up(self.one_less(floor.room, target), where.machine, end),
            reach=_with(floor.reach, nth, self.reach_from(nth, target, end)),
            clock=start,
        )

    def started(self, floor, k, machine):
        where = floor.parts[k]
        comes = where.machine != machine
        if comes and (
            where.was_moved or {where.machine, machine} <= self.served or floor.room[machine] == ()
        ):
            return None
        # Which of an order's equal parts goes first makes no difference.
        if not where.steps_begun and not all(floor.parts[twin].steps_begun for twin in self.twins[k]):
            return None
        if (later := super().started(floor, k, machine)) is None:
            return None
        room = floor.room
        if comes:
            room = self.given_up(self.one_less(room, machine), where.machine, later.clock)
        if not self.steps_left(later, k):
            room = self.given_up(room, machine, later.free[machine])
        return later._replace(room=room)

    def one_less(self, room, place):
        return room if room[place] is None else _with(room, place, room[place][1:])

    def given_up(self, room, place, when):
        if place is None or room[place] is None:
            return room
        return _with(room, place, tuple(sorted([*room[place], when])))

    def with_room(self, floor, k, machine):
        return list(floor.parts) if machine in self.served else super().with_room(floor, k, machine)

    def transfer(self, k, where, onward):
        return 0 if where.was_moved else super().transfer(k, where, onward)

    def arrival(self, floor, k, machine):
        room = floor.room[machine] if floor.parts[k].machine != machine else None
        return max(super().arrival(floor, k, machine), min(room or [0]))

    def is_new(self, floor, seen):
        """Not if a floor was seen that differs only in that nothing on it is later."""
        clock, parts = floor.clock, floor.parts
        lists = (*floor.reach, *filter(None, floor.room))
        times = (
            clock,
            *floor.free,
            *(where.end for where in parts),
            *(max(time, clock) for row in lists for time in row),
        )
        places = tuple(where._replace(end=0) for where in parts)
        others = seen.setdefault(
            (places, floor.setups, floor.last_steps, floor.stays, self.tools_on(floor)), []
        )
        if any(all(map(le, other, times)) for other in others):
            return False
        others.append(times)
        return True

    def tools_on(self, floor):
        return None

    def shortest(self, source, target):
        """The least time in moves, if the part goes straight or by way of a store."""
        if source == target or not {source, target} <= self.served:
            return 0

        def straight(*ends):
            return min((self.lengths.get((m, *ends), inf) for m, _ in self.carriers), default=inf)

        by_stores = (straight(source, store) + straight(store, target) for store in self.stores)
        return min([straight(source, target), *by_stores])

    def end_alone(self, k, step, machine, ready):
        """When the part would be done if it began this step here, and nothing else were on the floor."""
        if ready == inf:
            return inf
        end = self.lot(k, machine, self.routes[k][step][0][machine], ready, 0)[1]
        if step + 1 == len(self.routes[k]):
            return end
        where = Whereabouts(step + 1, machine, end, False)
        return min(
            self.alone(k, step + 1, m, end + self.transfer(k, where, m) + self.shortest(machine, m))
            for m in self.routes[k][step + 1][0]
        )

    def loads(self, begun):
        """By machine, the work that only it can do."""
        loads = Counter()
        for part, route, count in zip(self.parts, self.routes, begun, strict=True):
            for ways, *_ in route[count:]:
                for m, (time, each, _) in ways.items() if len(ways) == 1 else ():
                    loads[m] += time and time * -(-part.pieces // each) + self.problem.line.overhead
        return loads

    def least_end(self, floor, k):
        where, ends = floor.parts[k], [inf]
        if not self.steps_left(floor, k):
            return where.end
        for m in [where.machine] if self.must_stay(k, where) else self.steps_left(floor, k)[0][0]:
            # It may wait for its place in a store, and so has only the last of its moves left by then.
            ready = max(floor.clock, super().arrival(floor, k, m)) + self.shortest(where.machine, m)
            ready = max(ready, self.arrival(floor, k, m))
            ends.append(self.alone(k, where.steps_begun, m, max(ready, floor.free[m])))
        return min(ends)

    def least_cost(self, floor):
        ends = {}
        for k, part in enumerate(self.parts):
            ends[part.order_key] = max(self.least_end(floor, k), ends.get(part.order_key, 0))
        loads = self.loads(tuple(where.steps_begun for where in floor.parts))
        busy = (floor.free[m] + load for m, load in loads.items())
        return [self.tardiness(ends), max([*ends.values(), *busy])]


class CarrierAndToolRules(ToolRules, CarrierRules):
    def tools_on(self, floor):
        """Where something goes away, sooner is not always better."""
        return floor.uses, floor.set_for, floor.clock if self.away else None
