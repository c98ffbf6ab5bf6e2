"""One seeded shift, judged from the PLCs' side."""

import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from random import Random

from supervisor.control.status.snapshot import snapshot
from supervisor.model.ticks import MINUTE, SECOND
from tests.harness.mishaps import mishaps, operator, setters
from tests.harness.scenario import START, scenario
from tests.harness.stocking import cell_scenario
from tests.harness.virtual import VirtualDaemon
from tests.harness.world import World
from tests.harness.yard import has_carriers, with_carriers

_PATIENCE = 3 * MINUTE


@dataclass(frozen=True)
class Outcome:
    seed: int
    broken: tuple[str, ...]
    """The invariants that did not hold."""
    counts: Counter[str]


def run_shift(seed: int, *, cell: bool = False, carriers: bool = False) -> Outcome:
    rng = Random(f"cell {seed}" if cell or carriers else seed)
    drawn = cell_scenario(rng) if cell or carriers else scenario(rng)
    world = World(
        with_carriers(rng, drawn) if has_carriers(seed, cell=cell, carriers=carriers) else drawn, rng
    )
    daemon = VirtualDaemon(world)
    world.time.spawn(mishaps(world, daemon))
    world.time.spawn(operator(world, daemon))
    if world.plant.line.resources:
        world.time.spawn(setters(world, daemon))
    with closing(world.journal):
        try:
            broken = list(_play(world, daemon))
        except Exception:
            broken = [f"the daemon failed: {traceback.format_exc()}"]
    counts = Counter(operations=len(world.floor.operations), crashes=len(world.crashes), doubts=daemon.doubts)
    counts += world.porters.counts + Counter(moves=sum(bool(move.source) for move in world.floor.moves))
    return Outcome(seed, (*world.floor.violations, *world.broken, *broken), counts + world.crib.counts)


def _play(world: World, daemon: VirtualDaemon) -> Iterator[str]:
    while not (world.calm and daemon.at_rest and not any(plc.busy for plc in world.floor.plcs)):
        world.time.run(SECOND)
        status = daemon.core and snapshot(daemon.core, world.time.now).status
        if status and (status.lower_bound or 0) > (status.makespan or 0):
            yield "the lower bound is above the makespan"
        is_meddled_with = world.porters.counts["moves by hand"]
        if status and not is_meddled_with and any(alarm.kind == "deadlock" for alarm in status.alarms):
            yield "the line was led into a deadlock"
            return
        if world.floor.violations or world.broken:
            return
        if world.time.now > START + _PATIENCE:
            yield f"the line did not finish: {status and [m.waiting_for for m in status.machines]}"
            return
    if daemon.doubts and not world.cut_short:
        yield "a part was in doubt, though no PLC restarted or aborted"
    yield from _judge_output(world)


def _judge_output(world: World) -> Iterator[str]:
    """The daemon says which parts are made. The floor must have made just those, once."""
    made, line = world.made, world.plant.line
    ordered = Counter[str]()
    for order in world.plant.orders:
        ordered[order.product] += order.quantity
    if Counter(part.product for part in made) != ordered:
        yield f"{[part.id for part in made]} were made for the orders {dict(ordered)}"
    finished = [(op.job, op.step) for op in world.floor.operations if not op.aborted]
    counts = Counter((*finished, *world.by_hand))
    for part in made:
        for index, step in enumerate(world.floor.route_of(part.number) or line.route_of(part.product)):
            if counts[part.number, index] != (index >= part.skipped and any(way.time for way in step.ways)):
                yield f"step {index + 1} of {part.id} was made {counts[part.number, index]} times"
