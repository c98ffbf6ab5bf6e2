"""The shipped moulding shop, with its setter and its moulds, over OPC UA and Modbus."""

import re
from collections import Counter
from pathlib import Path

from tests.daemon.setter import Setter
from tests.daemons import Daemon
from tests.plcs import simulated_plant

SHOP = Path(__file__).parents[2] / "plant_config" / "moulding" / "moulding.toml"
EXPORT = "id,product,quantity\nA,CAP-28-WHITE,1000\nB,CAP-28-WHITE,500\nC,LID-95,300\nD,GEAR-40,90\n"
PRESSES, OVEN, PRINTER = (0, 1, 2), 3, 4


def in_milliseconds(folder):
    """It works round the clock, on small orders."""
    (folder / "moulding-orders.csv").write_text(EXPORT)
    text = re.sub(r"\[\[(shifts|maintenance)\]\]\n(.+\n)+|shifts = .*", "", SHOP.read_text())
    text = re.sub(r'(setup|time|transfer) = "\d+(h|min)"', r"\1 = 50", text)
    return text.replace('"1s"', '"1ms"\nlearn = false').replace("{ early = 1, late = 1 }", "1")


def test_it_survives_kills_in_a_set_up_and_in_a_lot_with_each_piece_made_once(tmp_path):
    with (
        simulated_plant(in_milliseconds(tmp_path), tmp_path) as plant,
        Daemon(plant.file, tmp_path / "state", "--time-limit", 0.5) as daemon,
    ):
        setter = Setter(daemon)
        setter.crash_in_a_set_up(plant)
        setter.until(lambda _: any(cycle.recipe == 21 for cycle in plant.operations))
        daemon.kill()
        daemon.start()
        setter.until(lambda status: status["parts_done"] == 4)
        made = Counter()
        for cycle in plant.operations:
            made["press" if cycle.machine in PRESSES else cycle.machine, cycle.recipe] += cycle.pieces
        assert made == {
            ("press", 11): 1500,
            ("press", 21): 300,
            (PRINTER, 21): 300,
            ("press", 31): 90,
            (OVEN, 31): 2000,  # One load. The oven cannot see how full it is.
        }
        assert plant.violations == []
    assert "in doubt" not in daemon.output
