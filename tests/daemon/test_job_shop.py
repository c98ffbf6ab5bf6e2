"""The shipped job shop, with its routings and orders in sheets, over OPC UA and Modbus."""

import re
from collections import Counter, defaultdict
from pathlib import Path

from tests.daemon.setter import Setter
from tests.daemons import Daemon
from tests.plcs import simulated_plant

SHOP = Path(__file__).parents[2] / "plant_config" / "jobshop"
MILL_2 = 3
HOUSING, SHAFT = (110, 120, 130, 140, 150), (210, 220, 230, 240, 250)
RECIPES = dict.fromkeys([SHAFT[3:], HOUSING[2:], (310, 320, 330), HOUSING, SHAFT, (410, 420, 430)], 3)
"""What the PLCs must be told for a part, and for how many."""


def in_milliseconds(folder):
    """It works round the clock, and each order is for three, with no date."""
    routings, orders = ((SHOP / name).read_text() for name in ("routings.csv", "work-orders.csv"))
    (folder / "routings.csv").write_text(re.sub(r"\((min|h)\)", "(ms)", routings))
    (folder / "work-orders.csv").write_text(re.sub(r",\d+(,\d*),2027-05-0.", r",3\1,", orders))
    text = re.sub(r"\[\[shifts\]\]\n(.+\n)+|shifts = .*", "", (SHOP / "jobshop.toml").read_text())
    text = text.replace("{ early = 2, late = 1 }", "2")
    return text.replace('"1min"', '"1ms"\nlearn = false').replace('"30s"', '"0.5s"')


def test_it_survives_kills_and_the_loss_of_a_mill_with_each_step_made_once(tmp_path):
    with (
        simulated_plant(in_milliseconds(tmp_path), tmp_path) as plant,
        Daemon(plant.file, tmp_path / "state", "--time-limit", 0.5) as daemon,
    ):

        def on_mill_2():
            return sum(operation.machine == MILL_2 for operation in plant.operations)

        setter = Setter(daemon)
        setter.crash_in_a_set_up(plant)
        setter.until(lambda _: on_mill_2() >= 1)
        daemon.kill()
        plant.inject("mill 2:off")
        lost_after = on_mill_2()

        daemon.start()
        status = setter.until(lambda status: status["machines"][MILL_2]["failed_over"])
        setter.until(lambda later: later["parts_done"] >= min(status["parts_done"] + 2, 15))
        daemon.kill()
        # A line comes back from a crash whatever has become of its files.
        (tmp_path / "routings.csv").unlink()
        # The part that the lost mill may have made stays there. The others go round it.
        daemon.start()
        setter.until(lambda status: status["parts_done"] >= 15)
        assert on_mill_2() <= lost_after + 1  # A command may have been on its way.

        plant.inject("mill 2:off,end")
        setter.until(lambda status: status["parts_done"] == 18)
        told = defaultdict(tuple)
        for operation in plant.operations:
            told[operation.job] += (operation.recipe,)
        assert (Counter(told.values()), plant.violations) == (RECIPES, [])
        assert {order["state"] for order in daemon.ask("order_list")["orders"]} == {"done"}
    assert "in doubt" not in daemon.output
