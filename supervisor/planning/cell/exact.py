"""Runs the branch and bound, which proves the best plan of a small cell."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from supervisor.model.plans.problem import Problem, SlotSpan
from supervisor.model.plans.schedule import Slot
from supervisor.net.timed.crews import placed_slots
from supervisor.net.timed.timing import spans_left
from supervisor.planning.bounds.grain import grain
from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.branching import (
    CHILD,
    EXHAUSTED,
    FOUND,
    LEVEL,
    SEARCH,
    CellTree,
    branch,
)
from supervisor.planning.cell.kernels.pruning import Notes
from supervisor.planning.cell.kernels.shop import NEVER, CellShop
from supervisor.planning.cell.limits import limits_of
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.turns import Steps

_MOST_PARTS, _MOST_OPERATIONS, _MOST_MACHINES = 12, 64, 62
_MOST_SLOTS = 6
"""On one machine."""
_MOST_UNITS, _MOST_ABSENCES = 64, 200
_LATEST = NEVER // 64
"""The time of all machines until then fits 64 bits."""
_MEMORY = 128 * 2**20
_NODES_A_STEP = 3000


def is_small(exchange: CellExchange) -> bool:
    """Also, no time or tardiness may be too great for 64 bits."""
    shop, ways, layout = exchange.shop, exchange.shop.ways, exchange.layout
    sizes = (
        (len(shop.parts), _MOST_PARTS),
        ((shop.operations["to_work"] == 0).sum(), _MOST_OPERATIONS),
        (len(shop.machines), _MOST_MACHINES),
        (len(layout.opening.units), _MOST_UNITS),
        (len(shop.absences), _MOST_ABSENCES),
        (np.bincount(shop.slots["machine"], minlength=1).max(), _MOST_SLOTS),
    )
    if any(size > most for size, most in sizes) or not layout.is_no_stricter:
        return False
    closed = [*shop.absences["end"], *shop.windows["end"][shop.windows["end"] < NEVER]]
    closed += (span.latest + span.duration for span in exchange.record.problem.slots)
    lengths = ways["length"] + ways["setup"] + ways["more"] * ways["cycle"] + ways["transfer"]
    each = int(lengths.max() + shop.changeovers.max() + 2 * shop.hops["run"].max(initial=0))
    latest = int(max([exchange.record.given.makespan, *closed])) + each * len(shop.operations)
    return (
        latest < _LATEST
        and sum(weight * max(0, latest - due) for due, weight in shop.orders.tolist()) < NEVER
    )


def prove(exchange: CellExchange) -> Steps:
    """The kernel cannot give a slot its crew, nor put one into the middle of a lot or between moves. For such
    slots the range of starts is halved, as long as a better plan avoids what all those would cover."""
    record, problem, ways = exchange.record, exchange.record.problem, exchange.shop.ways
    spans = spans_left(problem)
    step = grain(problem)
    with_lots = set(ways["machine"][ways["more"] > 0].tolist())
    awkward = {*with_lots, *problem.line.handling.places, *problem.line.handling.carriers}
    needs = problem.slot_needs or [()] * len(spans)
    hard = {k: span for k, span in enumerate(spans) if needs[k] or span.machine in awkward}
    left, least = [hard], record.cost[:2]
    while left:
        ranges = left.pop()
        widest = max(ranges, key=lambda k: ranges[k].latest - ranges[k].earliest, default=None)
        is_settled = widest is None or ranges[widest].earliest == ranges[widest].latest
        if is_settled and not _have_crews(problem, spans, ranges):
            yield
            continue
        cores = {
            k: Slot(m, last, max(last, first + length)) for k, (m, first, last, length) in ranges.items()
        }
        for found in Exact(CellExchange(record, cores)).search(least):
            least = min(least, record.cost[:2])
            if found and is_settled:
                least = min(least, found)
            elif found and widest is not None and found < least:
                span = ranges[widest]
                middle = span.earliest + (span.latest - span.earliest) // step // 2 * step
                left.append({**ranges, widest: span._replace(earliest=middle + step)})
                left.append({**ranges, widest: span._replace(latest=middle)})
                break
            yield
        yield
    # Where the kernels' rules are looser than the timing rule, the record may not have `least`.
    least = min(least, record.cost[:2])
    record.prove(tardiness=least[0], makespan=least[1] if record.cost.tardiness == least[0] else 0)


def _have_crews(problem: Problem, spans: Sequence[SlotSpan], ranges: Mapping[int, SlotSpan]) -> bool:
    wishes = [ranges.get(index, span).latest for index, span in enumerate(spans)]
    return [slot.start for slot in placed_slots(problem, spans, wishes)] == wishes


class Exact:
    def __init__(self, exchange: CellExchange) -> None:
        self._exchange, self._floor, shop = exchange, exchange.floor(), exchange.shop
        count, parts, slots = len(shop.operations), len(shop.parts), len(shop.slots)
        widest = int((shop.operations["end_way"] - shop.operations["first_way"]).max())
        depth = 2 * count + len(shop.absences)
        self._tree = CellTree(
            saved=np.tile(self._floor.whole, (depth, 1)),
            levels=np.zeros(depth, LEVEL),
            children=np.zeros(depth * (count * widest + 1) << min(slots, _MOST_SLOTS), CHILD),
            wishes=np.zeros(slots, np.int64),
            rows=exchange.rows(),
            search=np.zeros(1, SEARCH),
        )
        self._search = self._tree.search[0]
        self._search["keys"] = keys = (
            3 * parts + 3 * len(shop.machines) + len(self._floor.groups) + len(shop.tools) + slots
        )
        self._search["horizon"] = min(exchange.record.horizon, _LATEST)
        places = shop.machines["end_place"] - shop.machines["first_place"]
        width = (
            keys
            + 2 * parts
            + len(shop.machines)
            + slots
            + len(self._floor.units)
            + int((places * shop.machines["has_places"]).sum())
            + len(shop.tools)
            + len(shop.orders)
            + 3
        )
        self._limits, rows = limits_of(shop, self._floor), _MEMORY // (8 * width)
        self._notes = Notes(
            note=np.zeros(width, np.int64),
            memory=np.empty((rows, width), np.int64),
            links=np.zeros(rows, np.int32),
            buckets=np.zeros(rows // 2 | 1, np.int32),
            leads=_leads(shop),
        )

    def search(self, least: tuple[int, int]) -> Iterator[tuple[int, int] | None]:
        """Seeks less tardiness or makespan than that. A step that finds a plan offers it, and gives these."""
        record, search = self._exchange.record, self._search
        while True:
            search["tardiness"], search["makespan"] = least = min(least, record.cost[:2])
            outcome = branch(*self._arguments(_NODES_A_STEP))
            if outcome == EXHAUSTED:
                return
            if outcome == FOUND:
                least = int(search["tardiness"]), int(search["makespan"])
                self._exchange.offer(self._tree.rows, self._floor)
            yield least if outcome == FOUND else None

    def _arguments(self, nodes: int) -> tuple[Any, ...]:
        return self._exchange.shop, self._floor, self._tree, self._limits, self._notes, nodes

    def calls(self) -> list[KernelCall]:
        return [(branch, self._arguments(0))]


def _leads(shop: CellShop) -> Array:
    leads = np.zeros(len(shop.machines), np.int64)
    for carrier in np.flatnonzero(shop.machines["spots"]):
        facts = shop.machines[carrier]
        longest = shop.hops["run"][facts["first_hop"] :][: facts["spots"] ** 2].max()
        leads[carrier] = _LATEST if longest and facts["closes"] else longest
    return leads
