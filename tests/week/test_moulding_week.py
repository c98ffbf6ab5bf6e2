"""The shipped moulding shop's week, in virtual time, with a crash each day and an export that lags."""

import re
import shutil
from collections import Counter
from contextlib import closing
from datetime import date
from pathlib import Path
from random import Random
from types import SimpleNamespace

from supervisor.control.commands.set_ups import confirm_set_up
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from tests.harness.files import save
from tests.harness.weeks.daemon import LeapingDaemon
from tests.harness.weeks.world import World

SHOP = Path(__file__).parents[2] / "plant_config" / "moulding"
EXPORT = "moulding-orders.csv"
PRESSES, OVEN, PRINTER = (0, 1, 2), 3, 4


def play(world, daemon, until):
    """The daemon sleeps through a cycle's end that no PLC reports."""
    time, plcs = world.time, world.floor.plcs
    while time.now < until:
        ends, done = [plc.ends_at for plc in plcs if plc.ends_at], [plc.done for plc in plcs]
        time.run(max(0, min([until, time.next_at, daemon.next_step(), *ends]) - time.now))
        world.floor.scan(time.now)
        is_quiet = time.now in ends and done == [plc.done for plc in plcs]
        if daemon.core is not None and not is_quiet:
            daemon.step()
            world.floor.scan(time.now)


def setter(world, daemon):
    """Confirms each set-up once it has taken its time."""
    while True:
        yield 5 * MINUTE
        for position, machine in enumerate(daemon.core.machines if daemon.core else ()):
            if machine.set_up and machine.set_up.due <= world.time.now:
                world.floor.set_up(position, machine.set_up.product)
                confirm_set_up(daemon.core, position, machine.set_up.product, "setter", world.time.now)
                daemon.store()


def booked(world):
    """The export, with the pieces that the ERP has heard of."""
    done = Counter({"WO-5210": 120_000})
    for event in world.events:
        done[event.order] += event.pieces if event.kind == "part_finished" else 0
    rows = (SHOP / EXPORT).read_text()
    return re.sub(r"(?m)^(WO-\d+)(,[^,]+,\d+),\d+", lambda row: f"{row[1]}{row[2]},{done[row[1]]}", rows)


def test_every_order_is_made_to_the_piece_within_the_week(tmp_path):
    shutil.copy(SHOP / EXPORT, tmp_path)
    works = SimpleNamespace(text=(SHOP / "moulding.toml").read_text, monday=date(2027, 6, 7), is_cell=True)
    world = World(works, Random(1), tmp_path)
    daemon = LeapingDaemon(world)
    world.time.spawn(setter(world, daemon))
    with closing(daemon.journal):
        for day in range(5):
            export = booked(world)
            play(world, daemon, world.start + day * DAY + 9 * HOUR)
            daemon.crash()
            play(world, daemon, world.start + (day + 1) * DAY)
            save(tmp_path / EXPORT, export)
            daemon.look_at_files(asked=True)
            play(world, daemon, world.time.now + 2 * SECOND)
        play(world, daemon, world.start + 5 * DAY + 2 * HOUR)

    made = Counter()
    for cycle in world.floor.operations:
        made["press" if cycle.machine in PRESSES else cycle.machine, cycle.recipe] += cycle.pieces
    assert world.floor.violations == []
    assert made == {
        ("press", 11): 80_000 + 250_000,
        ("press", 12): 90_000,
        ("press", 21): 40_000,
        (PRINTER, 21): 40_000,
        ("press", 31): 15_000,
        (OVEN, 31): 15_000,
        ("press", 41): 3000,
    }
    assert len({cycle.machine for cycle in world.floor.operations if cycle.recipe == 31}) == 2
    finished = {event.order for event in world.events if event.kind == "order_finished"}
    assert finished == {f"WO-{number}" for number in range(5210, 5217)}
