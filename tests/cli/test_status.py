import pytest

from supervisor.cli.line.status import status_lines
from supervisor.model.ticks import SECOND, duration_text

CUT = {"name": "cut", "state": "running", "job": "pane-1", "next_job": None, "waiting_for": None}
FROM_1_0_0 = {
    "line": "glass",
    "state": "running",
    "held": False,
    "simulated": False,
    "shift": "night",
    "alarms": [],
    "time_unit_seconds": 60.0,
    "time_zero": "2027-10-30T22:00:00.000+02:00",
    "now": 1,
    "plan_revision": 1,
    "makespan": 420,
    "lower_bound": 420,
    "optimal": True,
    "expected_finish": "2027-10-31T04:00:00.000+01:00",
    "parts_done": 0,
    "parts_total": 2,
    "parts_past_shift_end": 0,
    "machines": [CUT],
}


def shown(status):
    return [" ".join(line.split()) for line in status_lines(status)]


def test_a_daemon_that_has_not_been_restarted_since_the_upgrade_can_be_watched():
    assert shown(FROM_1_0_0)[-2:] == ["machine state job next waiting for", "cut running pane-1 -"]


def test_orders_are_on_the_plants_clock_after_summer_time_has_ended():
    order = {"id": "WO-1", "product": "pane", "end": 420, "due": 90, "late": 330}
    lines = shown(FROM_1_0_0 | {"timezone": "Europe/Berlin", "orders": [order]})
    assert "WO-1 pane 2027-10-31 04:00:00 2027-10-30 23:30:00 5 h 30 min" in lines


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "0 s"), (0.002, "0.1 s"), (61, "1 min 1 s"), (7199, "2 h"), (176_400, "2 days 1 h")],
)
def test_a_duration_in_words(seconds, words):
    assert duration_text(round(seconds * SECOND)) == words
