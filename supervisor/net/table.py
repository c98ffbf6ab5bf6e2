"""The net as one table: what each event of a step takes, and what it gives.

| event | takes | gives |
| --- | --- | --- |
| stow | a place in its stage's buffer | the machine that the finished part lay on |
| set-up | a setter | the setter, at its end |
| move | a place at its target | the place at its source, at its end |
| start | the machine, unless the part lies on it | the machine or the place that the part lay in |
| | what the step needs, and what it holds that the part has not | |
| end | | the machine, if the step was the part's last |
| | | what the step needs, and what it holds that the next does not |

A machine that a carrier serves has a token for each of its places, as a store has, and never stows a part.
An event takes before it gives. So a part's own place is no room for the one that it would push off, and two
parts never change places.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import NamedTuple

from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import Route, Step


class Pool(NamedTuple):
    name: str
    capacity: int | None
    """None is unlimited."""


class Arcs(NamedTuple):
    """Resources go by their positions in `Table.resources`."""

    takes: tuple[int, ...]
    gives: tuple[int, ...]


class Table:
    def __init__(self, line: Line) -> None:
        self.served = line.handling.places
        self.resources = (
            *(Pool(machine.name, self.served.get(k, 1)) for k, machine in enumerate(line.machines)),
            *(Pool(f"the buffer after {stage.name}", stage.buffer) for stage in line.stages),
            *(Pool(resource.name, resource.count) for resource in line.resources),
        )
        """The machines, each at its own position, then each stage's buffer, and then the tools."""
        self.buffer_of = tuple(len(line.machines) + stage for stage in line.stage_of)
        """By machine."""
        self.first_tool = len(line.machines) + len(line.stages)
        """People and pallets count as tools."""
        machines = range(len(line.machines))
        self.stows = tuple(k in machines and k not in self.served for k in range(len(self.resources)))
        """By resource: it is a machine that pushes its last part off."""
        self._stowings = tuple(Arcs((self.buffer_of[machine],), (machine,)) for machine in machines)
        self._line = line
        self._known: dict[tuple[str, ...], tuple[int, ...]] = {}
        self._arcs: dict[Hashable, Arcs] = {}

    def stow(self, machine: int) -> Arcs:
        return self._stowings[machine]

    @staticmethod
    @lru_cache(maxsize=4096)
    def start(machine: int, lies_in: int | None) -> Arcs:
        """`lies_in` is the machine or the buffer that holds the part. None before its first step."""
        if lies_in == machine:
            return Arcs((), ())
        return Arcs((machine,), () if lies_in is None else (lies_in,))

    def move(self, source: int | None, target: int) -> Arcs:
        """`source` is None for a part that holds no place."""
        return Arcs((target,), () if source is None else (source,))

    def end(self, machine: int, *, is_last: bool) -> Arcs:
        return Arcs((), (machine,) if is_last else ())

    def set_up(self, machine: int) -> Arcs:
        setter = self.tools_named((self._line.machines[machine].setup_by or "",))
        return Arcs(setter, setter)

    def tools(self, route: Route, nth: int, machine: int) -> Arcs:
        """What a step takes at its start besides its machine, and what it gives at its end."""
        step = route[nth]
        before = route[nth - 1].holds if nth else ()
        after = route[nth + 1].holds if nth + 1 < len(route) else ()
        key = machine, step.needs, step.holds, before, after
        if key not in self._arcs:
            needed, held = self.needed(step, machine), self.tools_named(step.holds)
            takes, gives = beyond(held, self.tools_named(before)), beyond(held, self.tools_named(after))
            self._arcs[key] = Arcs((*needed, *takes), (*needed, *gives))
        return self._arcs[key]

    def needed(self, step: Step, machine: int) -> tuple[int, ...]:
        return self.tools_named((*step.needs, *self._line.machines[machine].needs))

    def in_hand(self, route: Route, nth: int, machine: int) -> tuple[int, ...]:
        """All that a part has while this step runs."""
        return (*self.needed(route[nth], machine), *self.tools_named(route[nth].holds))

    def holds_from(self, route: Route, nth: int) -> Iterator[tuple[int, int]]:
        """Each hold that begins with this step, and for how many steps it lasts."""
        held = self.tools_named(route[nth].holds)
        units = list(beyond(held, self.tools_named(route[nth - 1].holds) if nth else ()))
        for index, tool in enumerate(units):
            unit, steps = held.count(tool) - units[:index].count(tool), 1
            while nth + steps < len(route) and self.tools_named(route[nth + steps].holds).count(tool) >= unit:
                steps += 1
            yield tool, steps

    def tools_named(self, names: tuple[str, ...]) -> tuple[int, ...]:
        if names not in self._known:
            self._known[names] = tuple(self.first_tool + one for one in self._line.resources_named(names))
        return self._known[names]


@lru_cache(maxsize=4096)
def beyond(tools: tuple[int, ...], others: tuple[int, ...]) -> tuple[int, ...]:
    return tuple((Counter(tools) - Counter(others)).elements())
