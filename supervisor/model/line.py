"""The machines, and what they can make."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from supervisor.model.changeovers import Changeover, ChangeoverIndex
from supervisor.model.names import fold
from supervisor.model.ticks import Ticks

EVERY_MACHINE = "*"


@dataclass(frozen=True)
class Machine:
    name: str
    buffer: int | None = None
    """Places between its stage and the next. None is unlimited. The machines of a stage agree on it."""
    transfer: Ticks = 0
    """Travel time to the next stage. They agree on this too."""
    stage: str | None = None
    """Adjacent machines with one stage are parallel."""
    bypass: bool = False
    """A product whose time here is 0 does not wait for its windows, faults or link."""


@dataclass(frozen=True)
class Product:
    name: str
    recipe: int
    times: tuple[Ticks | None, ...]
    """One for each machine, in line order. None where the machine cannot make it."""
    family: str | None = None


class Stage(NamedTuple):
    """Parallel machines, of which a part visits one."""

    name: str
    machines: range
    buffer: int | None
    """None after the last stage."""
    transfer: Ticks
    in_turn: bool
    """No part starts here before one that the plan puts ahead of it, whichever machines they take. With
    overtaking that is needed only where machines share a buffer, which a wrong part could block for good."""


@dataclass(frozen=True)
class Line:
    machines: tuple[Machine, ...]
    products: tuple[Product, ...]
    changeovers: tuple[Changeover, ...] = ()
    overhead: Ticks = 0
    overtaking: bool = False
    """Each stage may take the parts in an order of its own."""

    @cached_property
    def product_named(self) -> Mapping[str, Product]:
        return {product.name: product for product in self.products}

    @cached_property
    def product_folded(self) -> Mapping[str, Product]:
        """For a name from an earlier reading of the file, which may have spelt it in another way."""
        return {fold(product.name): product for product in self.products}

    @cached_property
    def changeover_sums(self) -> tuple[Ticks, ...]:
        """Of each machine's rules. An edit of their times shows here."""
        sums = [0] * len(self.machines)
        for rule in self.changeovers:
            for machine in rule.machines:
                sums[machine] += rule.time
        return tuple(sums)

    @cached_property
    def position_of(self) -> Mapping[str, int]:
        """Each machine's position, by its name."""
        return {machine.name: position for position, machine in enumerate(self.machines)}

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        stages: list[Stage] = []
        for _, group in groupby(enumerate(self.machines), lambda pair: pair[1].stage or pair[0]):
            (first, machine), *partners = group
            machines = range(first, first + 1 + len(partners))
            last = machines.stop == len(self.machines)
            buffer, transfer = (None, 0) if last else (machine.buffer, machine.transfer)
            in_turn = not self.overtaking or buffer is not None or not partners
            stages.append(Stage(machine.stage or machine.name, machines, buffer, transfer, in_turn))
        return tuple(stages)

    @cached_property
    def stage_of(self) -> tuple[int, ...]:
        """Each machine's stage, by their positions."""
        return tuple(position for position, stage in enumerate(self.stages) for _ in stage.machines)

    def machines_named(self, names: Iterable[str]) -> list[int]:
        """A name is a machine's, or else a stage's, or else "*". One that is none of them names nothing."""
        found: set[int] = set()
        for name in names:
            if name in self.position_of:
                found.add(self.position_of[name])
            elif in_stage := [position for position, m in enumerate(self.machines) if m.stage == name]:
                found.update(in_stage)
            elif name == EVERY_MACHINE:
                found.update(range(len(self.machines)))
        return sorted(found)

    def changeover(self, machine: int, before: str | None, after: str) -> Ticks:
        """`before` is the last product that the machine worked on: one with a time of 0 only passes."""
        return 0 if before is None else self._index.time(machine, before, after)

    def longest_changeover(self, machine: int, after: str) -> Ticks:
        return self._index.longest_into(machine, after)

    def length(self, machine: int, product: str, previous: str | None) -> Ticks:
        """How long `product` takes on a machine that can make it, and last worked on `previous`."""
        time = self.product_named[product].times[machine]
        return time + self.overhead + self.changeover(machine, previous, product) if time else 0

    @cached_property
    def _index(self) -> ChangeoverIndex:
        return ChangeoverIndex(self.changeovers, {product.name: product.family for product in self.products})

    def __getstate__(self) -> dict[str, object]:
        """What is cached is larger than the line, and quicker to work out again than to send."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
