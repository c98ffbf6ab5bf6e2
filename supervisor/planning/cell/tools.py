"""The tables of people, tools and pallets. Units that can never be wanted are left out."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import Route
from supervisor.net.marking import Marking
from supervisor.net.table import Table
from supervisor.planning.cell.kernels.shop import ABSENCE, NONE, TOOL, USE, CellFloor, CellShop, cut
from supervisor.planning.compiled.compiling import Array


class ToolTables:
    """A tool's number is its resource's position on the line."""

    def __init__(self, problem: Problem, absences: Absences) -> None:
        line, self._table = problem.line, Table(problem.line)
        self._counts = [resource.count for resource in line.resources]
        self._uses: list[tuple[int, ...]] = []
        self._known: dict[tuple[tuple[int, ...], ...], tuple[int, int]] = {}
        self._absences = absences or [()] * len(line.resources)
        self.setters = [self._setter(machine) for machine in range(len(line.machines))]
        """By machine: a use, or NONE."""

    def _setter(self, machine: int) -> int:
        takes = self._table.set_up(machine).takes
        return self._rows(((takes[0] - self._table.first_tool, 1, 1, 1, NONE),))[0] if takes else NONE

    def _rows(self, rows: tuple[tuple[int, ...], ...]) -> tuple[int, int]:
        if rows not in self._known:
            self._known[rows] = len(self._uses), len(self._uses) + len(rows)
            self._uses += rows
        return self._known[rows]

    def add(self, route: Route, nth: int, machine: int, tails: Sequence[int]) -> tuple[int, int]:
        """The range of this step's uses there. `tails` are known from this step on."""
        if not self._counts:
            return 0, 0
        table, held_on = self._table, dict[int, int]()
        takes, gives = table.tools(route, nth, machine)
        for tool, steps in table.holds_from(route, nth):
            held_on[tool] = max(held_on.get(tool, 0), tails[nth] - tails[nth + steps - 1])
        return self._rows(
            tuple(
                (
                    tool - table.first_tool,
                    takes.count(tool),
                    gives.count(tool),
                    count,
                    held_on.get(tool, NONE),
                )
                for tool, count in Counter(table.in_hand(route, nth, machine)).items()
            )
        )

    def keeps(self, route: Route, nth: int) -> bool:
        if not route[nth].holds:
            return False
        machine = route[nth].ways[0].machine
        return len(self._table.in_hand(route, nth, machine)) > len(
            self._table.tools(route, nth, machine).gives
        )

    def tables(self, users: int, counted: Collection[int]) -> tuple[Array, Array, Array]:
        """Tools, uses and absences. No more than `users` parts and set-ups can have a tool at once."""
        uses = np.array(self._uses, USE)
        tools, units, absences = np.zeros(len(self._counts), TOOL), 0, list[tuple[int, int, int]]()
        for tool, (count, row) in enumerate(zip(self._counts, self._absences, strict=True)):
            enough = min(count, users * int(uses["in_hand"][uses["tool"] == tool].max(initial=0)))
            first, never_wanted = len(absences), count - enough
            absences += (
                (cut(start), cut(end), away - never_wanted)
                for start, end, away, idle in row
                if not idle and away > never_wanted
            )
            tools[tool] = (units, units + enough, first, len(absences), tool in counted)
            units = units + enough
        return tools, uses, np.array(absences, ABSENCE)

    def open(
        self, shop: CellShop, floor: CellFloor, marking: Marking, index_of: dict[int, int], now: int
    ) -> bool:
        """Hands out the units as in this marking, whose parts go by their positions. False if it has more
        in use than there are."""
        floor.units["holder"] = floor.units["freed_by"] = NONE
        fits = True
        for number, (count, tool) in enumerate(zip(self._counts, shop.tools, strict=True)):
            starts = shop.absences["start"][tool["first_absence"] : tool["end_absence"]]
            floor.tools["absence"][number] = tool["first_absence"] + (starts <= now).sum()
            resource = self._table.first_tool + number
            units = floor.units[tool["first_unit"] : tool["end_unit"]]
            holders = [index_of[position] for position in marking.holders(resource)]
            fits = fits and len(holders) <= count
            for unit, holder in zip(units, holders, strict=False):
                unit["holder"] = holder
            for rank, unit in enumerate(units[len(holders) :]):
                unit["free"] = marking.free_from(resource, count - len(holders) - rank) or 0
        return fits


def held_tools(problem: Problem) -> tuple[set[int], set[int]]:
    """Those that parts hold; and among them those that are also needed, or may be held for no time at all."""
    line, table, held, unclear = problem.line, Table(problem.line), set[int](), set[int]()
    routes = {
        id(route): route for route in map(problem.steps_of, problem.all_parts if line.resources else ())
    }
    for route in routes.values():
        for nth, step in enumerate(route):
            held.update(line.resources_named(step.holds))
            unclear.update(line.resources_named(step.needs))
            for tool, steps in table.holds_from(route, nth):
                if not any(one.least_work(1) for one in route[nth : nth + steps]):
                    unclear.add(tool - table.first_tool)
    for machine in line.machines:
        unclear.update(line.resources_named((*machine.needs, machine.setup_by or "")))
    return held, held & unclear
