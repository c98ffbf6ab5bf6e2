"""What a week on a cell has besides: routes, edits of them, work in progress, held orders and drains."""

from supervisor.control.commands import line as line_commands
from supervisor.model.ticks import HOUR, MINUTE
from tests.harness.weeks.carriers import give_carriers, with_dock
from tests.harness.weeks.desk import Desk
from tests.harness.weeks.resources import ResourceEdits, give_resources, give_tools
from tests.harness.yard import Yard

_WHO = "planner"
_LOAD = 0.6
"""Parts that block each other leave a cell idle for much of its time."""
_FEWER, _FEWER_WITH_CARRIERS = 2, 6
"""Orders than on a flow line. A week's cost grows with the parts in its plans."""


def make_a_cell(works, rng, *, carriers=False):
    """Gives the kind of its desk. Most have resources, and some of those have no routes."""
    desk = rng.choices([CellDesk, _CellDeskWithResources, _DeskWithResources], [1, 3, not carriers])[0]
    works.yard = Yard.drawn(rng, len(works.tables["machines"])) if carriers else None
    fewer = _FEWER_WITH_CARRIERS if carriers else _FEWER
    works.parts_a_shift, works.standing = works.parts_a_shift // fewer, works.standing // fewer
    works.tables["orders"] *= bool(works.standing)
    for order in works.tables["orders"]:
        order["quantity"] = works.standing
    if issubclass(desk, CellDesk):
        _give_routes(works, rng)
    if issubclass(desk, ResourceEdits):
        give_resources(works, rng)
    if carriers:
        give_carriers(works, rng)
    return desk


def _give_routes(works, rng):
    """Makes a flow line a cell. One product may keep its `times`. A lot takes one cycle at each step."""
    machines, products = works.tables["machines"], works.tables["products"]
    buffers = rng.choice([[0], [0, 0, 1], [0, 1, 3, None]])
    for stage in _stages(works):
        places = rng.choice(buffers)
        for machine in (machine for machine in machines if machine["stage"] == stage):
            machine.pop("buffer", None)
            machine |= {} if places is None else {"buffer": places}
    works.top["overtaking"], works.is_cell = True, True
    for product in products[: len(products) - rng.randrange(1 if works.yard else 2)]:
        product |= {"lot": rng.randint(2, 3)} if rng.random() < 0.4 else {}
        _reroute(works, product, rng)


def _working(works):
    return works.tables["machines"][: works.yard and works.yard.dock]


def _stages(works):
    stages = {}
    for machine in _working(works):
        stages.setdefault(machine["stage"], []).append(machine["name"])
    return stages


def _reroute(works, product, rng):
    """The floor must see each part's first and last step, so only those between may be passed."""
    stages, names = _stages(works), [machine["name"] for machine in _working(works)]
    choices = [*stages.values(), *stages.values(), rng.sample(names, 2), [rng.choice(names)]]
    places = rng.choices(choices, k=rng.randint(2, len(stages) + 2))
    route = []
    for index, able in enumerate(places):
        visits = sum(not set(able).isdisjoint(other) for other in places)
        time = works.cycle_s * len(able) / visits * _LOAD
        passes = 0 < index < len(places) - 1 and rng.random() < 0.05
        step = {
            "times": {name: 0 if passes else max(9, round(time * rng.uniform(0.7, 1.3))) for name in able}
        }
        if rng.random() < 0.7:
            step["recipe"] = 100 * (works.products.index(product["name"]) + 1) + index
        if rng.random() < 0.1:
            step["transfer"] = rng.choice([0, 30])
        route.append(step)
        if "lot" in product:
            step["per_cycle"] = product["lot"] + rng.randrange(2)
    product.pop("times", None)
    if works.yard:
        # One product always passes the dock, which would otherwise need a link.
        route = with_dock(works, route, rng, is_loaded_there=product is works.tables["products"][0])
    product["route"] = route
    if "resources" in works.tables:
        give_tools(works, product, rng)


class CellDesk(Desk):
    def _new_order(self, quantity):
        order = super()._new_order(quantity)
        order.from_step = 2 if self._rng.random() < 0.15 else None
        return order

    def _edit_route(self):
        if not self._editing:
            _reroute(self._works, self._rng.choice(self._works.tables["products"]), self._rng)
            self.world.counts["route edits"] += 1
            yield from self._reload()

    def edits(self, only=""):
        if self._works.yard and not only:
            self._time.spawn(self._by_hand())
        return super().edits(only)

    def _by_hand(self):
        while self.is_open:
            yield self._rng.randint(5, 40) * HOUR
            yield from self._command(lambda core, now: self.world.porters.meddle(core))

    def _edit_held_order(self):
        if order := self._open_order(lambda order: not order.held):
            order.held = True
            yield from self._publish()
            yield self._rng.randint(5, 120) * MINUTE
            order.held = False
            yield from self._publish()

    def _edit_drain(self):
        if self._editing:
            return
        self._editing = True
        yield from self._command(lambda core, now: line_commands.drain(core, _WHO, now))
        while (core := self.daemon.core) is None or (core.site.record.draining and not core.is_empty):
            yield 5 * MINUTE
        for _ in ("a hold", "the drain"):
            yield from self._command(lambda core, now: line_commands.resume(core, _WHO, now))
        self._editing = False


class _CellDeskWithResources(ResourceEdits, CellDesk):
    pass


class _DeskWithResources(ResourceEdits, Desk):
    pass
