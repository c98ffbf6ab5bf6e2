"""Lays a problem out as the tables of `kernels.shop`."""

from collections.abc import Mapping, Sequence

import numpy as np

from supervisor.model.plans.problem import Problem, SlotSpan
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderKey
from supervisor.model.shop.windows import LineWindows
from supervisor.net.timed.crews import with_crews
from supervisor.net.timed.timer import Setting, Timer
from supervisor.net.timed.timing import spans_left, with_slots
from supervisor.planning.cell.handling import hops_of, open_carriers, open_places
from supervisor.planning.cell.kernels import shop as tables
from supervisor.planning.cell.kernels.shop import LATEST, NEVER, NONE, CellFloor, CellShop, cut, empty_floor
from supervisor.planning.cell.operations import OperationTables, open_parts
from supervisor.planning.cell.tools import ToolTables, held_tools
from supervisor.planning.changeovers import by_classes
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.waves import Waves


class Layout:
    def __init__(self, problem: Problem, waves: Waves, fixed: Mapping[int, Slot], *, is_exact: bool) -> None:
        """The kernels do not look for a slot's crew. So at least those slots are `fixed`, by their indexes.

        A hold's end is known only once it comes. The exact search can see to that, where a tool is only held.
        Other searches guess that it comes soon.
        """
        self.problem, self.spans, self.parts = problem, spans_left(problem), open_parts(problem)
        for index, (machine, start, end) in fixed.items():
            self.spans[index] = SlotSpan(machine, start, start, end - start)
        absences = with_crews(problem, [Slot(m, start, start + length) for m, start, _, length in self.spans])
        held, unclear = held_tools(problem)
        self.guesses = any(row for tool, row in enumerate(absences) if tool in held)
        """Its times may not be the timing rule's."""
        self._counted = held if is_exact else set()
        absences = tuple(() if is_exact and tool in unclear else row for tool, row in enumerate(absences))
        self._tools = ToolTables(problem, absences)
        self._operations = OperationTables(problem, self.parts, self._tools)
        self.from_end = self._operations.from_end
        self.movable = sorted(
            (index for index, span in enumerate(self.spans) if span.earliest < span.latest),
            key=self.spans.__getitem__,
        )
        """The index among the problem's spans of each of the shop's slots. The others are windows here."""
        named = [*(row.part.product for row in self.parts), *problem.under_way.last_products]
        known = dict.fromkeys(name for name in named if name and name in problem.line.product_named)
        self._products = {name: index for index, name in enumerate(known)}
        keys = {part.order_key for part in problem.all_parts}
        due = [key for key, dates in problem.dates.items() if dates.due is not None and key in keys]
        self._orders: dict[OrderKey, int] = {key: index for index, key in enumerate(due)}
        self._wave_of = {number: index for index, wave in enumerate(waves) for number in wave.numbers}
        self.waves = max(1, len(waves))
        self.shop = self._shop()
        self.is_overfull = False
        """More places or tools are taken than there are. The tables leave those out."""
        self.opening = self._opening()
        # A machine that people have set up needs no changeover for that step, even after the same product.
        repeats = problem.under_way.prepared and self.shop.changeovers[self.shop.products["again"]].any()
        self.is_no_stricter = not repeats
        """Than the timing rule."""

    def _shop(self) -> CellShop:
        problem, line = self.problem, self.problem.line
        operations, ways, counts = self._operations.rows, self._operations.ways, self._operations.counts
        parts = np.zeros(len(self.parts), tables.PART)
        parts["end_op"] = np.cumsum(counts)
        parts["first_op"] = parts["end_op"] - counts
        parts["product"] = [self._products[row.part.product] for row in self.parts]
        parts["kind"] = [row.kind for row in self.parts]
        parts["order"] = [self._orders.get(row.part.order_key, len(self._orders)) for row in self.parts]
        parts["wave"] = [self._wave_of.get(row.part.number, 0) for row in self.parts]
        dates = [problem.dates[key] for key in self._orders]
        orders = [*((cut(due or 0), weight) for due, _, weight in dates), (0, 0)]
        before, after, pairs, again, changeovers = by_classes(line, list(self._products))
        products = np.array(list(zip(before, after, again, strict=True)), tables.PRODUCT)
        slots = [self.spans[index] for index in self.movable]
        windows, window_ends = _windows(problem.windows, self.spans)
        machines = _machines(line, len(problem.all_parts) if line.handling.carriers else len(parts))
        machines["end_window"], machines["changing"] = window_ends, changeovers.any(axis=0)
        machines["sets_up"][ways["machine"][ways["setup"] > 0]] = True
        machines["in_turn"], machines["setter"] = not line.overtaking, self._tools.setters
        machines["end_slot"] = np.cumsum(np.bincount([s.machine for s in slots], minlength=len(machines)))
        machines["first_window"][1:] = window_ends[:-1]
        has_slots = np.diff(machines["end_slot"], prepend=0) > 0
        machines["closes"] = has_slots | (machines["end_window"] - machines["first_window"] > 1)
        hops = hops_of(line.handling, machines)
        return CellShop(
            operations,
            ways,
            parts,
            machines,
            windows,
            np.array([(machine, *map(cut, times)) for machine, *times in slots], tables.SLOT),
            np.array(orders, tables.ORDER),
            *self._tools.tables(len(problem.all_parts) + len(machines), self._counted),
            hops,
            products,
            np.ascontiguousarray(pairs, np.int32),
            np.ascontiguousarray(changeovers, np.int64),
        )

    def _opening(self) -> CellFloor:
        problem, shop, floor = self.problem, self.shop, empty_floor(self.shop, self.waves)
        routes = [problem.steps_of(begun.part) for begun in problem.under_way.placed]
        timer, machines = Timer(problem, Setting((), routes, problem.windows, (), None, {})), floor.machines
        machines["job"], floor.groups[:] = self._operations.last_jobs, self._operations.stays
        floor.totals["newest"] = NONE
        machines["free"], machines["clear"] = timer.free, -LATEST
        for name in ("holder", "left_by", "taken_by", "last", "product", "awaits"):
            machines[name] = NONE
        for machine, product in enumerate(problem.under_way.last_products):
            machines["product"][machine] = self._products.get(product or "", NONE)
        machines["window"] = shop.machines["first_window"]
        machines["slot"][1:] = shop.machines["end_slot"][:-1]
        floor.places["holder"] = floor.places["freed_by"] = NONE
        floor.slots[:] = NEVER
        floor.order_ends["time"] = shop.orders["due"]
        floor.order_ends["by"] = NONE
        floor.wave_ends["by"] = NONE
        for begun in problem.under_way.placed:
            for ends, index in (
                (floor.order_ends, self._orders.get(begun.part.order_key, -1)),
                (floor.wave_ends, self._wave_of.get(begun.part.number, 0)),
            ):
                ends["time"][index] = max([ends["time"][index], *begun.ends])
        for name in ("machine", "place", "last", "entered", "ahead"):
            floor.parts[name] = NONE
        floor.parts["next_op"] = shop.parts["first_op"]
        dates = (problem.dates.get(row.part.order_key) for row in self.parts)
        floor.parts["ready"] = floor.parts["stay_ready"] = [cut(d.release) if d else 0 for d in dates]
        floor.parts["is_new"] = [not row.reached or row.entry is not None for row in self.parts]
        for index, row in enumerate(self.parts):
            if row.reached:
                self._put(floor, index, timer.marking.lies_in.get(row.position))
        index_of = {row.position: index for index, row in enumerate(self.parts)}
        self.is_overfull |= not self._tools.open(shop, floor, timer.marking, index_of, problem.under_way.now)
        self.is_overfull |= not open_places(problem, shop, floor, index_of)
        open_carriers(problem, shop, floor)
        return floor

    def _put(self, floor: CellFloor, index: int, lies_in: int | None) -> None:
        """A part that is under way, or that the searches take to have entered."""
        problem, row, state = self.problem, self.parts[index], floor.parts[index]
        step, machine, end, move = problem.steps_of(row.part)[row.reached - 1], row.place, row.entry, None
        if end is None:
            begun = problem.under_way.placed[row.position]
            state["ahead"], floor.totals["newest"] = floor.totals["newest"][0], index
            end, move = begun.ends[-1], begun.last_move
        state["machine"], state["is_brought"] = machine, row.is_brought
        if move:
            state["ready"] = state["stay_ready"] = move.end
            return
        state["ready"] = cut(end + problem.line.transfer(step, machine, NONE))
        state["stay_ready"] = cut(end + problem.line.transfer(step, machine, machine))
        facts = self.shop.machines[machine]
        if not facts["limited"] or lies_in is None:
            return
        if lies_in == machine:
            floor.machines["holder"][machine] = index
            return
        for place in range(facts["first_place"], facts["end_place"]):
            if floor.places["holder"][place] == NONE:
                floor.places["holder"][place], state["place"] = index, place
                return
        self.is_overfull = True


def _machines(line: Line, parts: int) -> Array:
    machines, places = np.zeros(len(line.machines), tables.MACHINE), 0
    for number, stage in enumerate(line.stages):
        own = machines[stage.machines.start : stage.machines.stop]
        own["stage"], own["first_place"] = number, places
        if stage.buffer is not None and stage.buffer < parts:
            own["limited"], places = True, places + stage.buffer
        room = line.handling.places.get(stage.machines.start)
        if room is not None and room < parts:
            own["has_places"], places = True, places + room
        own["end_place"] = places
    return machines


def _windows(windows: LineWindows, spans: Sequence[SlotSpan]) -> tuple[Array, Array]:
    """All machines' rows, and where each machine's end."""
    fixed = [Slot(m, start, start + duration) for m, start, latest, duration in spans if start == latest]
    closed, known = with_slots(windows, fixed), {}
    for row in closed:
        if id(row) not in known:
            near = ((cut(start), cut(end), pause) for start, end, pause in row if start < LATEST)
            known[id(row)] = np.array([*near, (NEVER, NEVER, 0)], tables.WINDOW)
    rows = [known[id(row)] for row in closed]
    return np.concatenate(rows), np.cumsum([len(row) for row in rows])
