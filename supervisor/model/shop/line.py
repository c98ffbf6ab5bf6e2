"""The machines, and what they can make."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from supervisor.model.names import fold
from supervisor.model.shop.carriers import Carrier, Handling
from supervisor.model.shop.changeovers import Changeover, ChangeoverIndex
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Route, Step, StepName, Way, index_of, with_times
from supervisor.model.ticks import Ticks

if TYPE_CHECKING:
    from supervisor.model.shop.orders import Part

EVERY_MACHINE = "*"


@dataclass(frozen=True)
class Machine:
    name: str
    buffer: int | None = None
    """Places for the parts that its stage has finished. None is unlimited. A stage's machines agree on it.
    One that a carrier serves is a stage of its own, and holds one part more than this in any state."""
    transfer: Ticks = 0
    """Travel time to a part's next step. They agree on this too."""
    stage: str | None = None
    """Adjacent machines with one stage are parallel."""
    bypass: bool = False
    """A product whose time here is 0 does not wait for its windows, faults or link."""
    set_up_for: str | None = field(default=None, compare=False)
    """The product that it made last, until the journal knows better."""
    needs: tuple[str, ...] = ()
    """Resources that every operation here takes."""
    setup_by: str | None = None
    """Its changeovers and set-ups are tasks of their own, for one of this resource."""
    position: int | None = None
    """What a carrier's PLC calls it. None is its place in the file, from 1."""
    store: int = 0
    """With places, it is a store and does no work."""
    carrier: Carrier | None = None
    """It is a robot or a crane, and only moves parts. Those come last among a line's machines."""


@dataclass(frozen=True)
class Product:
    name: str
    recipe: int
    times: tuple[Ticks | None, ...] = ()
    """One for each machine, in line order. None where the machine cannot make it."""
    family: str | None = None
    route: Route = ()
    """In place of `times`, which take a part through every stage in line order."""
    lot: int | None = 1
    """The pieces that move as one part. None is the whole order."""
    per_cycle: tuple[int, ...] = ()
    setups: tuple[Ticks, ...] = ()
    """Both beside `times`, and as in a `Way`. Empty means 1 and 0 on every machine."""
    holds: tuple[str, ...] = ()
    """At every step, besides the step's own."""

    def lots(self, pieces: int) -> list[int]:
        """The last has the rest."""
        size = self.lot or max(1, pieces)
        full, rest = divmod(pieces, size)
        return [size] * full + ([rest] if rest else [])

    def count_lots(self, pieces: int) -> int:
        return -(-pieces // (self.lot or max(1, pieces)))

    def way_on(self, machine: int) -> Way | None:
        """By its `times`."""
        time = self.times[machine]
        if time is None:
            return None
        per_cycle = self.per_cycle[machine] if self.per_cycle else 1
        return Way(machine, time, per_cycle, self.setups[machine] if self.setups else 0)

    def __post_init__(self) -> None:
        if self.lot is not None and self.lot < 1:
            raise ValueError(f"a lot of product {self.name!r} has at least one piece")
        if self.times and self.route:
            raise ValueError(f"product {self.name!r} has both times and a route")


class Stage(NamedTuple):
    """Parallel machines, of which a part visits one."""

    name: str
    machines: range
    buffer: int | None
    """None after the last stage of a line without routes, where no part waits, and with a carrier."""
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
    resources: tuple[Resource, ...] = ()

    def __post_init__(self) -> None:
        if self.has_routes and not self.overtaking:
            raise ValueError("with routes, each machine takes parts in an order of its own")
        if self.handling.carriers and any(product.times for product in self.products):
            raise ValueError("with carriers, every product has a route")

    @cached_property
    def handling(self) -> Handling:
        return Handling(self.machines)

    @cached_property
    def has_routes(self) -> bool:
        return bool(self.handling.carriers) or any(product.route for product in self.products)

    @property
    def is_cell(self) -> bool:
        """Parts can wait for each other in a circle here, so only some orders of operations are safe."""
        return self.has_routes or bool(self.resources)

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
        served = self.handling.places

        def stage_key(pair: tuple[int, Machine]) -> str | int:
            position, machine = pair
            return machine.stage if machine.stage and position not in served else position

        for _, group in groupby(enumerate(self.machines), stage_key):
            (first, machine), *partners = group
            machines = range(first, first + 1 + len(partners))
            last = machines.stop == len(self.machines) and not self.has_routes
            buffer, transfer = (None, 0) if last else (machine.buffer, machine.transfer)
            buffer = None if first in served else buffer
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
                found.update(position for position, m in enumerate(self.machines) if not m.store)
        return sorted(found)

    def can_close(self, names: Iterable[str]) -> bool:
        """Whether a window on these takes out any machine or resource."""
        return any(self.machines_named([name]) or self.resources_named([name]) for name in names)

    def resources_named(self, names: Iterable[str]) -> list[int]:
        """Their positions, once for each name. A route older than the file may name one that is gone."""
        return [self._resource_folded[key] for key in map(fold, names) if key in self._resource_folded]

    def route_of(self, product: str) -> Route:
        """A product with `times` has one step for each stage."""
        route = self._routes.get(product)
        if route is None:
            route = self._routes[product] = self._route(self.product_named[product])
        return route

    def steps_of(self, part: "Part") -> Route:
        """The steps that the part takes here. If an edit has cut its route short, that is the last step."""
        route = self._routes.get(part.product) or self.route_of(part.product)
        return route[min(part.skipped, len(route) - 1) :] if part.skipped else route

    def skipped_by(self, product: str, from_step: StepName | None) -> int:
        """How many steps come before that one. Raises ValueError with the cause and the remedy."""
        if from_step is None:
            return 0
        try:
            skipped = index_of(self.route_of(product), from_step)
        except ValueError as error:
            raise ValueError(f"the route of {product!r} {error}") from None
        if skipped and not self.overtaking:
            raise ValueError(
                "no part can join in mid-line while parts keep their order; write overtaking = true at the "
                "top of the plant file"
            )
        return skipped

    def count_lots(self, product: str, pieces: int) -> int:
        """For a name from any reading of the file. Without the product, each piece counts."""
        known = self.product_folded.get(fold(product))
        return known.count_lots(pieces) if known else pieces

    def position_for_plc(self, machine: int, bay: int = 0) -> int:
        """`source` or `target` for this machine, or for one place of this store."""
        return (self.machines[machine].position or machine + 1) + bay

    def place_of(self, step: Step) -> str:
        """Where a step is done, for a sentence."""
        stages = {self.stages[self.stage_of[machine]].name for machine in step.machines}
        if len(stages) == 1 and (len(step.ways) > 1 or step.recipe is None):
            return stages.pop()
        return " or ".join(self.machines[machine].name for machine in step.machines)

    def transfer(self, step: Step, machine: int, onward: int) -> Ticks:
        """From the end of this step on `machine` until the part can start its next on `onward`, or be
        moved there."""
        if step.transfer is not None:
            return step.transfer
        return 0 if onward == machine else self.stages[self.stage_of[machine]].transfer

    def with_times(self, product: Product, time_of: Callable[[int, Way], Ticks | None]) -> Product:
        """`time_of` gets a step's index and one of its ways. It gives the new time, or None to drop it."""
        if product.route:
            return replace(product, route=with_times(product.route, time_of))
        ways = map(product.way_on, range(len(product.times)))
        times = (None if way is None else time_of(self.stage_of[way.machine], way) for way in ways)
        return replace(product, times=tuple(times))

    def changeover(self, machine: int, before: str | None, after: str) -> Ticks:
        """`before` is the last product that the machine worked on: one with a time of 0 only passes."""
        return 0 if before is None else self._index.time(machine, before, after)

    def longest_changeover(self, machine: int, after: str) -> Ticks:
        return self._index.longest_into(machine, after)

    def length(self, machine: int, product: str, previous: str | None) -> Ticks:
        """`work`, for a product with `times`."""
        return self.work(machine, self.product_named[product].times[machine], product, previous)

    def work(self, machine: int, time: Ticks | None, product: str, previous: str | None = None) -> Ticks:
        """How long an operation with this time takes on a machine that last worked on `previous`."""
        return time + self.overhead + self.changeover(machine, previous, product) if time else 0

    def _route(self, product: Product) -> Route:
        if product.route:
            return tuple([step.in_product(product.recipe, product.holds) for step in product.route])
        return tuple(
            Step(tuple(filter(None, map(product.way_on, stage.machines))), stage.name, holds=product.holds)
            for stage in self.stages
        )

    @cached_property
    def _resource_folded(self) -> Mapping[str, int]:
        return {fold(resource.name): position for position, resource in enumerate(self.resources)}

    @cached_property
    def _routes(self) -> dict[str, Route]:
        return {}

    @cached_property
    def _index(self) -> ChangeoverIndex:
        return ChangeoverIndex(self.changeovers, {product.name: product.family for product in self.products})

    def __getstate__(self) -> dict[str, object]:
        """What is cached is larger than the line, and quicker to work out again than to send."""
        return {one.name: getattr(self, one.name) for one in fields(self)}
