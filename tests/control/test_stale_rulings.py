"""A ruling that answers an alarm applies only while that alarm stands."""

import pytest

from supervisor.control.commands import rulings
from supervisor.control.refusals import NotNowError

PRESSES = """
failover = "2s"
machines = [{ name = "press 1", stage = "press" }, { name = "press 2", stage = "press" }, { name = "pack" }]
products = [{ name = "lid", times = [3, 3, 1] }]
orders = [{ product = "lid", quantity = 4 }]
"""


def test_a_caught_part_is_no_longer_caught_once_its_machine_is_back(bench):
    line = bench(PRESSES)

    def is_open(job, machine, caught):
        rulings.require_open_question(line.core, job, machine, line.now, caught=caught)

    line.run(1)
    line.cut = {0}
    status = line.until(lambda status: any(alarm.kind == "caught" for alarm in status.alarms))
    job = status.machines[0].job
    is_open(job, "press 1", True)
    is_open(job, None, True)
    for machine, caught in (("press 2", True), ("press 1", False)):
        with pytest.raises(NotNowError):
            is_open(job, machine, caught)
    line.cut = set()
    line.run(1)
    with pytest.raises(NotNowError, match="is not caught on press 1 now"):
        is_open(job, "press 1", True)
