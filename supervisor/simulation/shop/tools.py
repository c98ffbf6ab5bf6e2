"""Who has which people, tools and pallets on the floor, and whether that is more than there are.

A part may be scrapped out of sight. So what it keeps between two cycles counts only once it turns up again.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

from supervisor.model.limits import MAX_PARTS
from supervisor.model.names import fold
from supervisor.model.shop.line import Line
from supervisor.model.shop.resources import Resource
from supervisor.model.ticks import Ticks
from supervisor.simulation.shop.operation import SimulatedOperation


class _Use(NamedTuple):
    who: str
    units: int
    start: Ticks
    end: Ticks | None = None
    """None while it lasts."""


class SimulatedTools:
    """Each method gives the violations that it has found."""

    def __init__(self, line: Line) -> None:
        self._resources: dict[str, Resource] = {}
        """By folded name, as are the next two."""
        self._running: defaultdict[str, dict[int, _Use]] = defaultdict(dict)
        """And by machine."""
        self._past: defaultdict[str, deque[_Use]] = defaultdict(lambda: deque(maxlen=MAX_PARTS))
        """In the order of their ends."""
        self.update(line)

    def update(self, line: Line) -> None:
        """A tool that is taken away stays in use until it is given back, so the largest count stands."""
        self._line = line
        for resource in line.resources:
            known = self._resources.get(fold(resource.name), resource)
            self._resources[fold(resource.name)] = max(resource, known, key=lambda one: one.count)

    def start(self, cycle: SimulatedOperation) -> list[str]:
        if cycle.unasked:
            return []
        machine = self._line.machines[cycle.machine]
        job = f"job {cycle.job}" if cycle.job else "a part"
        faults = self._used(cycle.kept, f"{job} on its way to {machine.name}", cycle.kept_since, cycle.start)
        for key, units in self._counted((*machine.needs, *cycle.needs, *cycle.holds)).items():
            use = _Use(f"{job} on {machine.name}", units, cycle.start)
            faults += self._beyond_count(key, use)
            self._running[key][cycle.machine] = use
        return faults

    def stop(self, cycle: SimulatedOperation) -> None:
        for key, running in self._running.items():
            if use := running.pop(cycle.machine, None):
                self._past[key].append(use._replace(end=cycle.end))

    def set_up(self, machine: int, start: Ticks, end: Ticks) -> list[str]:
        name, setter = self._line.machines[machine].name, self._line.machines[machine].setup_by
        return self._used([setter] if setter else [], f"the set-up of {name}", start, end)

    def _used(self, names: Iterable[str], who: str, start: Ticks, end: Ticks) -> list[str]:
        faults = []
        for key, units in self._counted(names if start < end else ()).items():
            use = _Use(who, units, start, end)
            faults += self._beyond_count(key, use)
            self._past[key].append(use)
        return faults

    def _counted(self, names: Iterable[str]) -> Counter[str]:
        return Counter(key for key in map(fold, names) if key in self._resources)

    def _beyond_count(self, key: str, use: _Use) -> list[str]:
        recent = takewhile(lambda other: (other.end or 0) > use.start, reversed(self._past[key]))
        others = [*recent, *self._running[key].values()]
        comings = [(max(other.start, use.start), True, other) for other in others]
        goings = [(other.end, False, other) for other in others if other.end is not None]
        resource, beside = self._resources[key], list[_Use]()
        # At one instant, what is given back is free for the next.
        changes = sorted(comings + goings, key=lambda change: change[:2])
        is_too_many = use.units > resource.count
        for at, comes, other in changes:
            if is_too_many or (use.end is not None and at >= use.end):
                break
            if other.start == other.end:
                continue
            if comes:
                beside.append(other)
            else:
                beside.remove(other)
            is_too_many = use.units + sum(one.units for one in beside) > resource.count
        if not is_too_many:
            return []
        users = ", ".join(one.who for one in (*beside, use))
        return [f"{resource.name} was used beyond its count of {resource.count}, by {users}"]
