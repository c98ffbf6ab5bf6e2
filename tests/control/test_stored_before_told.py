"""People act on what a screen says, so it names a task only once a crash cannot forget it."""

import random

import pytest

from supervisor.simulation.screens import screen_of
from tests.control.bench import Bench
from tests.control.test_counting_machines import WATCHED, plant

BY_HAND = """
timezone = "Europe/Paris"
orders = [{ id = "A", product = "cap", quantity = 1 }]
products = [{ name = "cap", times = [1] }]
machines = [{ name = "bench", manual = {} }]
"""
WITH_A_SETTER = """
timezone = "Europe/Paris"
orders = [{ id = "A", product = "cap", quantity = 1 }]
resources = [{ name = "setter", count = 1 }]
products = [{ name = "cap", route = [{ at = "press", time = 1, setup = 5 }] }]
machines = [{ name = "press", setup_by = "setter" }]
"""


class SlowDisk(Bench):
    """Each commit takes some steps, and a crash loses the one that is under way."""

    _writing = None

    def __init__(self, folder, text, seed):
        self._rng = random.Random(seed)
        super().__init__(folder, text)
        self.planner_works = False

    def restart(self):
        self._writing = None
        super().restart()

    def commit(self):
        if self._writing is None and self.core.outbox.records:
            self._writing = self.core.outbox.take_records()
        elif self._writing and self._rng.random() < 0.2:
            (records, serial), self._writing = self._writing, None
            self.journal.commit(records)
            self.core.committed(serial)

    def stored_machine(self):
        self.restart()
        return self.core.machines[0]


@pytest.fixture(params=range(5))
def slow(request, tmp_path):
    made = []
    yield lambda text: made.append(SlowDisk(tmp_path, text, request.param)) or made[0]
    made[0].journal.close()


def test_a_watched_lot_that_is_made_after_a_crash_at_its_first_showing_is_no_doubt(slow):
    line = slow(plant(WATCHED))
    line.until(lambda status: status.machines[0].job or screen_of(line.core, 0))
    assert line.stored_machine().intent.started
    line.floor.plcs[0].press_start(10)
    for _ in range(600):
        line.now += 20_000
        line.floor.scan(line.now)
    line.restart()
    status = line.until(lambda status: status.alarms or status.state == "finished")
    assert (status.alarms, status.parts_done) == ((), 1)


def test_a_station_is_shown_only_a_part_whose_start_is_stored(slow):
    line = slow(BY_HAND)
    line.until(lambda status: status.machines[0].job or status.machines[0].state == "running")
    assert line.stored_machine().intent.started


def test_a_setter_is_called_only_for_a_set_up_that_is_stored(slow):
    line = slow(WITH_A_SETTER)
    line.until(lambda status: status.machines[0].setup or "set-up" in (status.machines[0].waiting_for or ""))
    assert line.stored_machine().set_up.product == "cap"
