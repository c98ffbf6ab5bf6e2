"""What people say of lots, and what they are shown."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.control.commands.set_ups import set_up
from supervisor.control.refusals import NotNowError
from supervisor.journal.queries.report import report
from supervisor.model.errors import InputError
from tests.control.bench import minute_shifts
from tests.control.test_counting_machines import WATCHED, plant

PRESS = """
timezone = "Europe/Paris"
machines = [{ name = "press" }]
orders = [{ id = "A", product = "cap", quantity = QUANTITY }]
changeovers = [{ machine = "press", from = "lid", to = "cap", time = 7 }]
products = [
  { name = "cap", lot = "order", route = [{ at = "press", time = 2, per_cycle = 8 }] },
  { name = "lid", route = [{ at = "press", time = 1 }] },
]
"""


def press(bench, quantity, more=""):
    return bench(more + PRESS.replace("QUANTITY", str(quantity)))


def figures(line, number=None):
    line.core.dispatcher.waits.store_all(line.now)
    line.serve()
    return report(line.folder, number)


def test_a_lot_stays_on_its_machine_between_cycles_and_its_count_only_rises(bench):
    line, seen = press(bench, 20), []
    line.until(lambda status: status.machines[0].job)
    line.until(lambda status: seen.append(status.machines[0]) or status.state == "finished")
    shown = [(m.job, m.state, m.next_job, m.progress and m.progress[:3]) for m in seen if m.job or m.next_job]
    assert list(dict.fromkeys(shown)) == [("cap-1", "running", None, (20, good, 0)) for good in (0, 8, 16)]


def test_a_watched_machine_says_what_to_make_before_anything_is_counted(bench):
    line = bench(plant(WATCHED, more='{ id = "B", product = "lid", quantity = 9, release = 20 }'))
    press = line.run(2).machines[0]
    assert (press.job, press.progress[:3], press.next_job, press.next_pieces) == (
        "cap-1",
        (38, 0, 0),
        "lid-1",
        9,
    )
    line.floor.plcs[0].press_start(3)
    assert line.run(5).machines[0].progress[:3] == (38, 12, 0)


def test_a_count_settles_a_doubt_and_only_the_rest_is_made(bench):
    line = press(bench, 24)
    line.until(lambda status: status.machines[0].progress and status.machines[0].progress.good == 8)
    line.run(1)
    line.floor.plcs[0].cold_restart(line.now)
    (alarm,) = line.until(lambda status: status.in_doubt).alarms
    assert alarm.good_between == (8, 16)
    for wrong in (7, 17):
        with pytest.raises(InputError, match="from 8 to 16 good pieces of cap-1"):
            rulings.resolve(line.core, "cap-1", "repeat", "test", line.now, wrong)
    answer = rulings.resolve(line.core, "cap-1", "repeat", "test", line.now, 13)
    assert answer.endswith("has 13 good pieces on press (step 1); the rest is still to be made")
    line.finish()
    assert figures(line)["output"] == [{"machine": "press", "product": "cap", "good": 24, "scrap": 0}]
    assert len(line.floor.operations) == 4


def test_saying_what_a_machine_is_set_up_for_puts_its_changeover_in_the_plan(bench):
    line = press(bench, 8)
    line.do(line_commands.hold)
    before = line.run(1).makespan - (line.status.now or 0)
    assert line.do(set_up, 0, "lid") == "press is set up for lid"
    line.restart()
    status = line.run(1)
    assert status.machines[0].set_up_for == "lid"
    assert (status.makespan - (status.now or 0) - before) / 1e6 == pytest.approx(7, abs=1)
    line.do(line_commands.resume)
    line.until(lambda status: status.machines[0].job)
    with pytest.raises(NotNowError, match="press has cap-1"):
        line.do(set_up, 0, "lid")


def test_a_lot_that_spans_shifts_counts_in_each_by_what_it_made_there(bench):
    line = press(bench, 320, minute_shifts(3))
    line.finish()
    first, second = figures(line, 1), figures(line, 2)
    made = [shift["machines"][0]["produced"] for shift in (first, second)]
    assert sum(made) == 320 and 216 <= made[0] <= 240
    for shift, pieces in zip((first, second), made, strict=True):
        assert shift["machines"][0]["ideal_time"] == pieces / 8 * 2
        assert shift["machines"][0]["performance"] > 0.85
    assert [(shift["real"]["parts"], shift["real"]["pieces"]) for shift in (first, second)] == [
        (0, 0),
        (1, 320),
    ]
    assert second["orders"][0]["made"] == 320


def test_pieces_that_a_machine_rejects_count_against_it_and_the_order(bench):
    line = press(bench, 24)
    line.until(lambda status: status.machines[0].progress and status.machines[0].progress.good == 8)
    line.run(1)
    line.floor.plcs[0].rejects_due = 1
    line.finish()
    shift = figures(line)
    machine, order = shift["machines"][0], shift["orders"][0]
    assert (machine["produced"], machine["rejected"], machine["quality"]) == (32, 8, 0.75)
    assert (shift["scrapped"], order["scrapped"], order["made"], shift["real"]["pieces"]) == (8, 8, 24, 24)
