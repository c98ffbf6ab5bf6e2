"""A breakdown is a loss whatever the plan does about it, and a shift that is over stays as it was."""

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.journal import pruning
from supervisor.journal.journal import Journal
from supervisor.journal.queries.report import report, reports
from supervisor.model.ticks import SECOND
from tests.control.bench import Bench, from_now, instant
from tests.journal.test_history import ratios, spent

SHIFTS = """
timezone = "Asia/Tokyo"
learn = false
shifts = [
    { name = "a", start = "06:00:00", end = "06:00:15" },
    { name = "b", start = "06:00:15", end = "06:00:27" },
    { name = "c", start = "06:00:27", end = "06:00:48" },
]
"""
PRESS = 'machines = [{ name = "press" }]\n'
PRESSES = 'failover = 1\nmachines = [{ name = "p1", stage = "press" }, { name = "p2", stage = "press" }]\n'
ZERO = instant("2027-01-04 06:00+09:00")


def lids(times, quantity):
    return f"""
        products = [{{ name = "lid", times = {times} }}]
        orders = [{{ id = "W1", product = "lid", quantity = {quantity} }}]
        """


@pytest.fixture
def bench(tmp_path):
    made = []

    def make(text, **files):
        made.append(Bench(tmp_path, SHIFTS + text, at="2027-01-04 05:59:59+09:00", **files))
        return made[-1]

    yield make
    made[0].journal.close()


def run_to(line, seconds):
    while line.now < ZERO + seconds * SECOND:
        line.step()


def first_machine(line, shift):
    return report(line.folder, shift)["machines"][0]


def test_a_shift_that_a_fault_fills_scores_nothing_and_its_neighbours_keep_their_work(bench):
    line = bench(PRESS + lids([6], 3))
    run_to(line, 9)
    line.floor.plcs[0].fault(7)
    run_to(line, 30)
    early = first_machine(line, 1)
    line.floor.plcs[0].resume()
    run_to(line, 49)
    a, b, c = (first_machine(line, shift) for shift in (1, 2, 3))
    assert (spent(b), ratios(b), b["produced"]) == ({"fault": 12}, [0, 0, None, 0], 0)
    assert ratios(a) + ratios(c) == pytest.approx([9 / 15, 1, 1, 9 / 15, 9 / 12, 1, 1, 9 / 12], abs=0.02)
    assert a["ideal_time"] + c["ideal_time"] == pytest.approx(18)
    assert a == early


def test_a_slow_machine_gains_nothing_from_standing_in_an_operation_at_the_change_of_shift(bench):
    line = bench(PRESS + lids([4], 2))
    line.floor.plcs[0].slowness = 2
    run_to(line, 9)
    line.floor.plcs[0].fault()
    run_to(line, 16)
    assert first_machine(line, 1)["performance"] == pytest.approx((4 + 1) / 9, abs=0.02)


def test_a_machine_that_beats_the_plant_file_cannot_make_up_for_a_loss(bench):
    line = bench(PRESS + lids([4], 2))
    press = line.floor.plcs[0]
    press.slowness, press.ready = 0.5, False
    run_to(line, 4)
    press.ready = True
    run_to(line, 16)
    figures = first_machine(line, 1)
    assert (ratios(figures), figures["ideal_time"]) == (pytest.approx([0.5, 1, 1, 0.5], abs=0.02), 8)


@pytest.mark.parametrize("cause", ["fault", "not_ready", "link"])
def test_a_machine_whose_partner_has_taken_its_work_is_still_losing_time(bench, cause):
    line = bench(PRESSES + lids([1.9, 2], 12))
    run_to(line, 1)
    line.do(line_commands.hold)
    run_to(line, 2)
    if cause == "fault":
        line.floor.plcs[0].fault()
    elif cause == "link":
        line.cut.add(0)
    else:
        line.floor.plcs[0].ready = False
    line.do(line_commands.resume)
    run_to(line, 16)
    figures = first_machine(line, 1)
    assert spent(figures) == {"production": 2, cause: 13}
    assert figures["availability"] == pytest.approx(0.13, abs=0.01)


@pytest.mark.parametrize("meanwhile", ["nothing", "a restart", "switched off", "cleared first"])
def test_a_window_for_the_repair_does_not_excuse_a_fault(bench, meanwhile):
    line = bench(PRESS + lids([2.5], 3))
    press = line.floor.plcs[0]
    press.fault()
    run_to(line, 1)
    line.add_window("press", from_now(0, 6.5))
    run_to(line, 3)
    if meanwhile == "a restart":
        line.core.stop(line.now)
        line.serve()
        line.restart()
    elif meanwhile == "switched off":
        line.cut.add(0)
    elif meanwhile == "cleared first":
        press.resume()
    run_to(line, 7.3)
    press.resume()
    line.cut.clear()
    run_to(line, 16)
    figures = first_machine(line, 1)
    assert figures["time"]["maintenance"] == 0
    assert figures["availability"] == pytest.approx(0.5, abs=0.02)


def test_a_window_that_was_planned_before_the_fault_is_no_loss(bench):
    window = 'maintenance = [{ machine = "press", start = "06:00:05", end = "06:00:10" }]'
    line = bench(PRESS + lids([2], 9) + window)
    run_to(line, 3)
    line.floor.plcs[0].fault()
    run_to(line, 16)
    assert spent(first_machine(line, 1)) == {"production": 3, "fault": 7, "maintenance": 5}


def test_a_crash_does_not_wipe_out_a_long_fault(tmp_path):
    line = Bench(tmp_path, PRESS + lids([2], 1))
    with closing(line.journal):
        line.run(1)
        line.floor.plcs[0].fault()
        for _ in range(600):
            line.now += SECOND
            line.step()
        assert 550 < first_machine(line, 1)["time"]["fault"] < 613


EXPORT = PRESS + 'products = [{ name = "lid", times = [4] }]\norders_file = "orders.csv"\n'
ROWS = "id,product,quantity,due,status\nA,lid,1,06:00:05,open\nB,lid,5,06:00:10,open\n"


def test_nothing_that_happens_later_changes_a_closed_shift(bench, monkeypatch):
    line = bench(EXPORT, orders=ROWS)
    run_to(line, 15.5)
    closed, head = report(line.folder, 1), reports(line.folder)[0]
    assert [(o["id"], o["on_time"]) for o in closed["orders"]] == [("A", True), ("B", False)]
    monkeypatch.setattr(pruning, "KEPT_PARTS", 1)
    for later in (
        lambda: line.do(rulings.resolve, line.status.machines[0].job, "scrap"),
        lambda: line.export(ROWS.replace("06:00:10", "07:00:00")),
        lambda: line.export(ROWS.replace("A,lid,1", "A,lid,12")),
        lambda: line.export(ROWS.replace("10,open", "10,cancelled")),
        lambda: line.reload('time_unit = "2s"' + SHIFTS + EXPORT.replace("press", "PRESS")),
        lambda: run_to(line, 28),
    ):
        later()
        assert (report(line.folder, 1), reports(line.folder)[0]) == (closed, head)


def test_a_closed_batch_stays_where_it_was_when_the_clock_is_stepped(tmp_path):
    line = Bench(tmp_path, PRESS + lids([1], 1).replace('id = "W1", ', ""))
    with closing(line.journal):
        line.finish()
        line.do(line_commands.batch)
        closed = report(tmp_path, 1)
        line.skew += 3600 * SECOND
        line.run(0.1)
        assert report(tmp_path, 1) == closed


def test_an_order_on_hold_is_neither_cancelled_nor_on_time(bench):
    line = bench(EXPORT, orders=ROWS)
    run_to(line, 5)
    line.export(ROWS.replace("10,open", "10,on hold"))
    run_to(line, 16)
    figures = report(line.folder, 1)
    assert [(o["state"], o["made"], o["on_time"]) for o in figures["orders"]] == [
        ("done", 1, True),
        ("held", 1, None),
    ]
    assert (figures["orders_on_time"], figures["orders_late"]) == (1, 0)


@pytest.fixture
def pc_in_chicago():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "America/Chicago")
        time.tzset()
        yield
    time.tzset()


def test_without_a_daemon_a_report_is_in_the_zone_of_the_plant(bench, pc_in_chicago):
    line = bench(EXPORT, orders=ROWS)
    run_to(line, 1)
    assert report(line.folder)["time_zero"] == "2027-01-04T06:00:00+09:00"
    assert reports(line.folder)[0]["time_zero"] == "2027-01-04T06:00:00+09:00"


def test_the_closed_shifts_of_1_1_0_are_kept_from_the_upgrade_on(tmp_path, pc_in_chicago):
    state = shutil.copytree(Path(__file__).parents[1] / "compatibility/1.1.0/state", tmp_path / "state")
    with closing(sqlite3.connect(state / "journal.sqlite")) as db, db:
        db.execute("UPDATE periods SET carried = '[]'")
    before = report(state, 1)
    assert before["over"] and before["real"]["parts"] == 3 and before["time_zero"].endswith("+01:00")
    journal, stored = Journal.open(state, simulated=True)
    with closing(journal):
        journal.commit([account._replace(quantity=99) for account in stored.accounts])
    assert report(state, 1) == before
