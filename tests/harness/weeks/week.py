"""One seeded week."""

import traceback
from contextlib import ExitStack, closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from supervisor.model.ticks import DAY
from tests.harness.files import files_on_virtual_time
from tests.harness.shift import Outcome
from tests.harness.weeks.cells import make_a_cell
from tests.harness.weeks.daemon import LeapingDaemon
from tests.harness.weeks.desk import Desk
from tests.harness.weeks.judge import Judge
from tests.harness.weeks.steering import ShiftLead, give_frozen
from tests.harness.weeks.troubles import operator, troubles
from tests.harness.weeks.works import works
from tests.harness.weeks.world import World
from tests.harness.yard import has_carriers

_TO_FINISH = 12 * DAY
_FLOW, _CELL, _CARRIERS = (10_000, 260), (500, 900), (80, 1800)
"""A week's operations, and its slowest cycle in seconds. A cell's plans take much longer to time."""


def run_week(
    seed, *, days=7, operations=None, cell=False, carriers=False, steered=False, only_edit="", show_log=False
):
    """Orders, edits and troubles come for at least these days and operations. Then the orders must get
    made."""
    cell, carriers = cell or carriers, has_carriers(seed, cell=cell, carriers=carriers)
    rng = Random(f"cell week {seed}" if cell else f"week {seed}")
    usual, slowest_s = _CARRIERS if carriers else _CELL if cell else _FLOW
    operations = usual if operations is None else operations
    plant = works(rng, operations * 7 / days, slowest_s, is_small=carriers)
    kind_of_desk = make_a_cell(plant, rng, carriers=carriers) if cell else Desk
    if steered and rng.random() < 0.7:
        give_frozen(plant)
    with TemporaryDirectory() as folder, ExitStack() as stack:
        world = World(plant, rng, Path(folder))
        stack.enter_context(files_on_virtual_time(world.time))
        desk = kind_of_desk(world)
        judge, daemon = Judge(world, desk), LeapingDaemon(world)
        desk.daemon = daemon
        if steered:
            judge.shift_lead = ShiftLead(world, desk, daemon)
            world.time.spawn(judge.shift_lead.steer())
        for process in (
            desk.days(),
            desk.edits(only_edit),
            troubles(world, daemon, desk, judge),
            operator(world, daemon, judge),
        ):
            world.time.spawn(process)
        with closing(daemon.journal):
            try:
                _play(world, desk, daemon, judge, world.start + days * DAY, operations)
            except Exception:
                world.fail(f"the daemon failed: {traceback.format_exc()}")
    if show_log:
        print(world.works.text(), *world.told, sep="\n")
    world.counts["operations"] = len(world.floor.operations)
    return Outcome(
        seed,
        (*world.floor.violations, *world.broken),
        world.counts + world.crib.counts + world.porters.counts,
    )


def _play(world, desk, daemon, judge, until, operations):
    time, closed_at = world.time, None
    while not (world.broken or world.floor.violations):
        ends = [plc.ends_at for plc in world.floor.plcs if plc.ends_at]
        time.run(max(0, min([time.next_at, daemon.next_step(), *ends]) - time.now))
        world.scan()
        if daemon.core is not None:
            daemon.step()
            world.scan()
        judge.look(daemon)
        if desk.is_open and time.now > until and len(world.floor.operations) >= operations:
            desk.is_open, closed_at = False, time.now
        if closed_at and daemon.core is not None and time.now > closed_at + DAY // 4:
            all_made = all(order.finished or order.cancelled for order in desk.orders.values())
            if all_made or time.now > closed_at + _TO_FINISH:
                judge.sum_up(daemon)
                return
