"""Counts people, tools and pallets from what really runs on the floor.

Where the floor cannot see a step, it counts the least that the part must have.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.control.records import PartsClosed
from supervisor.model.ticks import FOREVER


@dataclass
class Away:
    count: int
    start: int
    end: int


class Roster:
    """How many of each resource are present, as far as the daemon has been told."""

    def __init__(self, resources, shifts):
        """`shifts` are names, each with its start and end."""
        self._counts = {resource.name: [(0, resource.count)] for resource in resources}
        self._away = defaultdict(list)
        for resource in (resource for resource in resources if resource.by_shift):
            for name, start, end in shifts:
                self.away(resource.name, resource.count - dict(resource.by_shift).get(name, 0), start, end)

    def away(self, name, count, start, end):
        away = Away(count, start, end)
        if count:
            self._away[name].append(away)
        return away

    def recount(self, name, count, now):
        self._counts[name].append((now, count))

    def ever(self, name):
        return max(count for _, count in self._counts[name])

    def most(self, name, since, until, *, with_absences):
        """At any moment of this span."""
        near = [
            away for away in self._away[name] if with_absences and since < away.end and away.start <= until
        ]
        edges = [at for at, _ in self._counts[name]] + [away.end for away in near]
        return max(
            next(count for at, count in reversed(self._counts[name]) if at <= moment)
            - sum(away.count for away in near if away.start <= moment < away.end)
            for moment in (since, *(at for at in edges if since < at <= until))
        )

    def is_any_away(self, since, until):
        return any(since < away.end and away.start <= until for row in self._away.values() for away in row)


class _Place(NamedTuple):
    """How far a part has come."""

    step: int
    machine: int | None
    """None after a step that a person has done."""
    cycles: tuple = ()
    """Of that step."""


class _Tooling(NamedTuple):
    product: str | None = None
    step: tuple | None = None
    """Its order and number. None is fresh from a setter."""


class Crib:
    def __init__(self, world, roster):
        self.roster, self.counts = roster, Counter()
        self._world, self._floor = world, world.floor
        self._places, self._running, self._gone = {}, {}, set()
        self._lying, self._stowed = {}, {}
        """The part on each machine, and the stage of each that was pushed off."""
        self._strays = set()
        """The parts that a cycle by hand may be booked to, with whatever that takes."""
        self._tooling = defaultdict(_Tooling)
        self.setters = {}
        """By machine."""

    def on_commit(self, record):
        """People take a scrapped part off its pallet."""
        if isinstance(record, PartsClosed):
            self._gone.update(record.numbers)
            self._strays.difference_update(record.numbers)
            for job in record.numbers:
                self._places.pop(job, None)
                self._stowed.pop(job, None)

    def started(self, cycle, decided_at):
        if not cycle.job and cycle.machine not in self.setters:
            self._strays.update(self._places)
        if not (self._floor.line.resources and cycle.job and cycle.step is not None):
            return
        job, machine, route = cycle.job, cycle.machine, self._floor.route_of(cycle.job)
        before, step = self._places.pop(job, None), route[cycle.step]
        goes_on = before is not None and before.step == cycle.step
        what = f"job {job} on m{machine + 1}"
        needs, holds = self._needs(cycle), Counter(step.holds)
        is_first = cycle.step == self._world.parts[job].skipped
        takes = needs + (holds if is_first else holds - Counter(route[cycle.step - 1].holds))
        self._running.pop(machine, None)
        in_use = self._in_use(cycle.start) + needs + holds
        self._count(what, needs + holds, () if goes_on else takes, in_use, decided_at, cycle.start)
        self._judge_tooling(what, cycle)
        self._push_off(machine, job, what)
        self._stowed.pop(job, None)
        self._running[machine], self._lying[machine] = cycle, job
        if job not in self._gone:
            self._places[job] = _Place(cycle.step, machine, (*(before.cycles if goes_on else ()), cycle))

    def done_by_hand(self, machine, job, step):
        self._stowed.pop(job, None)
        self._tooling[machine] = self._tooled_by(job, step)
        if job not in self._gone:
            self._places[job] = _Place(step, None)

    def begin_set_up(self, machine, job_id, decided_at):
        what, now = f"the set-up of m{machine + 1}", self._world.time.now
        cycle = self._running.get(machine)
        if cycle and cycle.end is None:
            self._world.fail(f"{what} began while job {cycle.job} ran there")
        setter = self.setters[machine] = self._floor.line.machines[machine].setup_by
        self._count(what, [setter], [setter], self._in_use(now), decided_at, now)
        lying = self._lying.get(machine)
        if lying and self._world.parts[lying].id != job_id:
            self._push_off(machine, None, what)
        self.counts["set-ups"] += 1

    def end_set_up(self, machine, product):
        del self.setters[machine]
        self._tooling[machine] = _Tooling(product)

    def _needs(self, cycle):
        step = self._floor.route_of(cycle.job)[cycle.step]
        return Counter((*step.needs, *self._floor.line.machines[cycle.machine].needs))

    def _in_use(self, now):
        in_use = Counter(self.setters.values())
        running = [cycle for cycle in self._running.values() if (cycle.end or FOREVER) > now]
        for cycle in running:
            in_use += self._needs(cycle) + Counter(self._floor.route_of(cycle.job)[cycle.step].holds)
        for job in self._places.keys() - {cycle.job for cycle in running}:
            in_use += self._between_cycles(job)
        return in_use

    def _between_cycles(self, job):
        place, route = self._places[job], self._floor.route_of(job)
        if not route:
            return Counter()
        kept = Counter(route[place.step].holds)
        if self._is_in_mid_lot(job):
            return kept + self._needs(place.cycles[-1])
        for step in route[place.step + 1 :]:
            kept &= Counter(step.holds)
            if all(way.time for way in step.ways):
                return kept
        return Counter()

    def _is_in_mid_lot(self, job):
        cycles = self._places[job].cycles
        is_sure = cycles and not any(cycle.aborted or cycle.forgotten for cycle in cycles)
        return is_sure and sum(cycle.pieces for cycle in cycles) < self._world.parts[job].pieces

    def _count(self, what, has, takes, in_use, since, until):
        """What somebody has already stays with them, whoever goes away."""
        trusted = not self._world.clock_was_wrong(since, until)
        for name in has:
            self.counts["uses"] += 1
            if in_use[name] > self.roster.ever(name) and not self._strays:
                self._world.fail(f"{name} is used beyond its count: {in_use[name]} with {what}")
            elif name in takes:
                present = self.roster.most(name, since, until, with_absences=trusted)
                if in_use[name] > present:
                    self._world.fail(f"{what} took {name}, of which {present} are present for {in_use[name]}")

    def _tooled_by(self, job, step):
        """An order's id may be spelt in other ways, but not its number."""
        part = self._world.parts[job]
        return _Tooling(part.product, ((part.order or "").rpartition("-")[2], step))

    def _judge_tooling(self, what, cycle):
        line, machine = self._floor.line, cycle.machine
        before, after = self._tooling[machine], self._tooled_by(cycle.job, cycle.step)
        self._tooling[machine] = after
        if machine in self.setters:
            self._world.fail(f"{what} was started during a set-up")
        elif line.machines[machine].setup_by and before not in (after, _Tooling(after.product)):
            is_owed = cycle.setup or line.changeover(machine, before.product, after.product)
            if is_owed:
                self._world.fail(f"{what} was started for {after}, but it is set up for {before}")

    def _push_off(self, machine, job, what):
        line, lying = self._floor.line, self._lying.pop(machine, None)
        place, stage = self._places.get(lying), line.stage_of[machine]
        if lying == job or place is None or place.machine != machine or self._is_in_mid_lot(lying):
            return
        onward = self._floor.route_of(lying)[place.step + 1 : place.step + 2]
        if onward and all(way.time for way in onward[0].ways) and not place.cycles[-1].aborted:
            self._stowed[lying] = stage
            places, count = line.stages[stage].buffer, list(self._stowed.values()).count(stage)
            if places is not None and count > places and not self._strays:
                self._world.fail(f"{what} pushed job {lying} off with no room")
