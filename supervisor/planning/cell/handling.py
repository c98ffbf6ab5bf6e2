"""The tables of carriers: their hops, the moves that may come before a step, and their opening state."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Handling, Standing
from supervisor.model.shop.routes import Step
from supervisor.planning.cell.kernels.shop import HOP, MOVE, NONE, SKIP, CellFloor, CellShop, cut
from supervisor.planning.compiled.compiling import Array


class Legs(NamedTuple):
    """The ways of the two moves before a step. Either may have none."""

    parks: list[tuple[int, ...]]
    fetches: list[tuple[int, ...]]
    least_fetch: int
    least: int
    """Of all that takes the part to its step."""


def legs_to(handling: Handling, step: Step, first_way: int, sources: Sequence[int]) -> Legs:
    """For a part that lies at one of these places. The step's own ways begin at that row."""
    parks: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    parked: defaultdict[int, list[int]] = defaultdict(list)
    for source in sources:
        for store in handling.stores_for(step, source):
            for carrier in handling.between(source, store):
                parks[carrier, store].append(cut(handling.carriers[carrier].length(source, store)))
                parked[store].append(parks[carrier, store][-1])
    spent = {**{store: min(lengths) for store, lengths in parked.items()}, **dict.fromkeys(sources, 0)}
    fetches, lengths, totals = list[tuple[int, ...]](), list[int](), list[int]()
    for then, (machine, *_) in enumerate(step.ways, first_way):
        by_carrier: defaultdict[int, list[int]] = defaultdict(list)
        for source in spent.keys() - {machine}:
            for carrier in handling.between(source, machine):
                by_carrier[carrier].append(cut(handling.carriers[carrier].length(source, machine)))
                totals.append(spent[source] + by_carrier[carrier][-1])
        fetches += (
            _way(MOVE, carrier, min(own), machine, then) for carrier, own in sorted(by_carrier.items())
        )
        lengths += map(min, by_carrier.values())
        if not all(handling.needs_move(source, machine) for source in sources):
            fetches.append(_way(SKIP, NONE, 0, NONE, then))
            totals.append(0)
    if not lengths:
        return Legs([], [], 0, 0)
    anyone = next(row[0] for row in fetches if row[0] != NONE)
    to_stores = [_way(MOVE, carrier, min(own), store, NONE) for (carrier, store), own in parks.items()]
    return Legs(
        [*to_stores, _way(SKIP, anyone, 0, NONE, NONE)] if parks else [],
        [(anyone if carrier == NONE else carrier, *rest) for carrier, *rest in fetches],
        min(*lengths, *totals),
        min(totals),
    )


def _way(role: int, carrier: int, length: int, target: int, then: int) -> tuple[int, ...]:
    return carrier, length, 0, 0, 0, 0, 0, False, 0, 0, role, target, then


def hops_of(handling: Handling, machines: Array) -> Array:
    """Also fills in the machines' spots."""
    spots = len(handling.places) + 1
    machines["spot"][list(handling.places)] = np.arange(1, spots)
    hops = np.zeros((len(handling.carriers), spots, spots), HOP)
    hops["move"] = NONE
    for number, (position, carrier) in enumerate(handling.carriers.items()):
        machines["first_hop"][position], machines["spots"][position] = number * spots**2, spots
        own = machines["spot"][list(carrier.serves)]
        travel = np.array(
            [[cut(time) for time in row] for row in carrier.travel] or np.zeros((1, 1), np.int64)
        )
        hops["run"][number][np.ix_(own, own)], hops["run"][number, 0, own] = travel, travel.max(axis=0)
        hops["move"][number][np.ix_(own, own)] = travel + cut(carrier.move)
    is_spare = np.array([carrier.is_spare for carrier in handling.carriers.values()], bool)
    others_can = (hops["move"][~is_spare] != NONE).any(axis=0)
    hops["move"][is_spare[:, None, None] & others_can] = NONE
    hops[:, np.arange(spots), np.arange(spots)] = NONE, 0
    return hops.ravel()


def open_carriers(problem: Problem, shop: CellShop, floor: CellFloor) -> None:
    state = problem.under_way
    for position, carrier in problem.line.handling.carriers.items():
        place, free = state.standing.get(position, Standing(carrier.serves[0]))
        floor.machines["spot"][position] = 0 if place == ANYWHERE else shop.machines["spot"][place]
        floor.machines["free"][position] = max(state.now, free)


def open_places(problem: Problem, shop: CellShop, floor: CellFloor, index_of: Mapping[int, int]) -> bool:
    """Gives each part under way its place, by its position. False if there are too few."""
    fits, leaving = True, defaultdict[int, list[int]](list)
    for position, row in enumerate(problem.under_way.placed if len(shop.hops) else ()):
        if row.last_move and row.last_move.carrier != BY_HAND:
            leaving[row.last_move.source].append(row.last_move.end)
        if position not in index_of:
            leaving[row.machines[-1]].append(row.ends[-1])
            continue
        index = index_of[position]
        machine = floor.parts["machine"][index]
        if machine != NONE and shop.machines["has_places"][machine]:
            place = next(iter(_spare_places(shop, floor, machine)), NONE)
            fits, floor.parts["place"][index] = fits and place != NONE, place
            if place != NONE:
                floor.places["holder"][place] = index
    for machine, ends in leaving.items():
        if machine != ANYWHERE and shop.machines["has_places"][machine]:
            later = sorted((end for end in ends if end > problem.under_way.now), reverse=True)
            places = list(_spare_places(shop, floor, machine))
            fits = fits and len(later) <= len(places)
            for place, end in zip(places, later, strict=False):
                floor.places["free"][place] = end
    return fits


def _spare_places(shop: CellShop, floor: CellFloor, machine: int) -> Iterable[int]:
    places = range(shop.machines["first_place"][machine], shop.machines["end_place"][machine])
    return (place for place in places if floor.places["holder"][place] == NONE)
