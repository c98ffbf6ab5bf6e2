"""The shipped line with two presses, over OPC UA and Modbus."""

from collections import Counter

import pytest

from tests.cli.commands import PRESSES, fms
from tests.daemons import Daemon, eventually
from tests.plcs import simulated_plant

PRESS_1, PRESS_2 = 1, 2
STAGE_OF = (0, 1, 1, 2)


def fifty_times_faster():
    text = PRESSES.read_text().replace('time_unit = "1s"', 'time_unit = "20ms"\nlearn = false')
    return text.replace('"2min"', "120").replace('failover = "30s"', 'failover = "0.5s"')


@pytest.mark.soak
def test_it_survives_kills_and_the_loss_of_a_press_with_each_operation_made_once(tmp_path):
    with (
        simulated_plant(fifty_times_faster(), tmp_path) as plant,
        Daemon(plant.file, tmp_path / "state", "--once", "--time-limit", 0.5) as daemon,
    ):

        def starts(machine):
            return [operation for operation in plant.operations if operation.machine == machine]

        eventually(lambda: starts(PRESS_1) and starts(PRESS_2), lambda: daemon.output)
        daemon.kill()
        plant.inject("press 2:off")
        lost_after = len(starts(PRESS_2))

        daemon.start().until(lambda status: status["machines"][PRESS_2]["failed_over"])
        shown = " ".join(fms("status", "--state-dir", daemon.state_dir).stdout.split())
        assert "press 2 press offline, failed over" in shown
        daemon.until(lambda status: status["parts_done"] >= 5)
        daemon.kill()
        # The part that the lost press may have made stays there. Its partner makes all the others.
        daemon.start().until(lambda status: status["parts_done"] >= 10)
        assert len(starts(PRESS_2)) <= lost_after + 1  # A command may have been on its way.

        plant.inject("press 2:off,end")
        assert daemon.wait() == 0, daemon.output
        made = Counter((o.job, STAGE_OF[o.machine]) for o in plant.operations if o.end is not None)
        assert made == {(job, stage): 1 for job in range(1, 13) for stage in range(3)}
        assert (len(plant.operations), plant.violations) == (36, [])
    assert "in doubt" not in daemon.output
