"""A shift's figures, on cases that are worked out by arithmetic."""

import csv
import io
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from supervisor.control.commands import rulings
from supervisor.files.report_csv import report_csv
from supervisor.journal.queries.report import report, reports
from tests.control.bench import Bench
from tests.daemons import fms

MINUTES = """
timezone = "UTC"
shifts = [
    { name = "early", start = "06:00", end = "06:01" },
    { name = "late", start = "06:01", end = "06:02" },
]
"""
SAW = 'machines = [{ name = "saw" }]\n'


@pytest.fixture
def bench(tmp_path):
    made = []

    def make(text):
        made.append(Bench(tmp_path, MINUTES + text, at="2027-01-04 05:59:58+00:00"))
        return made[-1]

    yield make
    made[0].journal.close()


def run_to(line, seconds):
    """Counted from 06:00."""
    line.run((1_799_042_400_000_000 - line.now) / 1e6 + seconds)


def spent(machine):
    return {use: round(time) for use, time in machine["time"].items() if round(time)}


def ratios(machine):
    return [machine[name] for name in ("availability", "performance", "quality", "oee")]


def test_oee_of_a_slow_machine_with_a_window_a_fault_a_changeover_and_a_scrapped_part(bench):
    line = bench(
        SAW
        + """
        learn = false
        products = [{ name = "a", times = [4] }, { name = "b", times = [4] }]
        changeovers = [{ machine = "saw", from = "a", to = "b", time = 4 }]
        orders = [{ product = "a", quantity = 3 }, { product = "b", quantity = 1, release = 45 }]
        maintenance = [{ machine = "saw", start = "06:00:00", end = "06:00:10" }]
        """
    )
    saw = line.floor.plcs[0]
    saw.slowness = 1.25
    run_to(line, 12)
    saw.fault()
    run_to(line, 18)
    saw.resume()
    run_to(line, 25)
    line.do(rulings.resolve, line.status.machines[0].job, "scrap")
    run_to(line, 61)
    figures = report(line.folder, 1)
    (saw,) = figures["machines"]
    # Three good `a` of 5 s, 4 s of the scrapped one, and `b` with its changeover in 10 s.
    assert spent(saw) == {
        "maintenance": 10,
        "fault": 6,
        "production": 15 + 4 + 6,
        "changeover": 4,
        "part": 1,
        "plan": 9,
        "no_work": 5,
    }
    assert sum(saw["time"].values()) == pytest.approx(60) == figures["length"]
    assert (saw["produced"], saw["rejected"], figures["scrapped"], saw["ideal_time"]) == (5, 1, 1, 20)
    assert ratios(saw) == pytest.approx([25 / 45, 20 / 25, 4 / 5, 16 / 45], abs=0.01)


def test_the_changeover_for_a_part_that_is_scrapped_on_its_machine_is_no_production(bench):
    line = bench(
        SAW
        + """
        products = [{ name = "a", times = [4] }, { name = "b", times = [10] }]
        changeovers = [{ machine = "saw", from = "a", to = "b", time = 6 }]
        orders = [{ product = "a", quantity = 1, due = 5 }, { product = "b", quantity = 1, release = 10 }]
        """
    )
    run_to(line, 18)
    line.floor.plcs[0].fault()
    line.do(rulings.resolve, "b-1", "scrap")
    run_to(line, 61)
    (saw,) = report(line.folder, 1)["machines"]
    # All of `a`, and the 2 s of `b` that followed its changeover.
    assert (spent(saw)["changeover"], spent(saw)["production"]) == (6, 4 + 2)


def test_parallel_machines_count_apart_and_a_pause_counts_against_neither(bench):
    line = bench("""
        machines = [{ name = "p1", stage = "press" }, { name = "p2", stage = "press" }, { name = "paint" }]
        products = [{ name = "lid", times = [10, 20, 1] }]
        orders = [{ product = "lid", quantity = 3 }]
        maintenance = [{ machine = "*", start = "06:00:05", end = "06:00:15", pause = true }]
        """)
    run_to(line, 5)
    for plc in line.floor.plcs:
        plc.ready = False
    run_to(line, 15)
    for plc in line.floor.plcs:
        plc.ready = True
    run_to(line, 61)
    one, two, paint = report(line.folder, 1)["machines"]
    assert spent(one) == spent(two) == {"production": 20, "pause": 10, "no_work": 30}
    assert [machine["produced"] for machine in (one, two, paint)] == [2, 1, 3]
    assert ratios(one) + ratios(two) == pytest.approx([1] * 8, abs=0.02)
    assert paint["oee"] == pytest.approx(3 / 22, abs=0.01)


def test_an_operation_across_a_change_of_shift_counts_in_each_for_its_share(bench):
    line = bench(
        SAW
        + 'products = [{ name = "a", times = [40] }]\norders = [{ id = "A", product = "a", quantity = 2 }]'
    )
    run_to(line, 90)
    line.core.dispatcher.waits.store_all(line.now)
    line.serve()
    (early,), (late,) = (report(line.folder, number, now=line.now)["machines"] for number in (1, 2))
    assert (spent(early), spent(late)) == ({"production": 60}, {"production": 20, "no_work": 10})
    assert (early["produced"], late["produced"]) == (1, 1)
    assert ratios(early) + ratios(late) == pytest.approx([1] * 8, abs=0.01)


def test_the_time_in_which_the_daemon_was_down_is_shown_and_not_judged(bench):
    line = bench(
        SAW + 'products = [{ name = "a", times = [10] }]\norders = [{ product = "a", quantity = 1 }]'
    )
    run_to(line, 5)
    line.now += 35_000_000
    line.restart()
    run_to(line, 61)
    (saw,) = report(line.folder, 1)["machines"]
    assert spent(saw) == {"production": 10, "unrecorded": 30, "no_work": 20}
    assert saw["performance"] == pytest.approx(1, abs=0.01)


def test_the_time_before_a_late_start_is_no_work_on_an_operation_that_stands_at_the_shifts_end(tmp_path):
    text = SAW + 'products = [{ name = "a", times = [20] }]\norders = [{ product = "a", quantity = 1 }]'
    line = Bench(tmp_path, MINUTES + text, at="2027-01-04 06:00:40+00:00")
    with closing(line.journal):
        run_to(line, 45)
        line.floor.plcs[0].fault(7)
        run_to(line, 65)
        (saw,) = report(line.folder, 1)["machines"]
    assert spent(saw) == {"unrecorded": 40, "production": 5, "fault": 15}


def test_work_behind_a_dead_link_is_not_booked_again_in_the_time_that_a_crash_left(bench):
    line = bench(
        SAW + 'products = [{ name = "a", times = [10] }]\norders = [{ product = "a", quantity = 1 }]'
    )
    run_to(line, 1)
    line.cut.add(0)
    run_to(line, 15)
    line.cut.clear()
    run_to(line, 20)
    line.now += 30_000_000
    line.restart()
    run_to(line, 61)
    (saw,) = report(line.folder, 1)["machines"]
    assert spent(saw)["production"] == 1 and spent(saw)["link"] == 14
    assert spent(saw)["unrecorded"] >= 30


def test_each_order_is_judged_against_its_due_time_as_it_stood_at_the_end_of_the_shift(bench):
    line = bench(
        SAW
        + """
        products = [{ name = "a", times = [11] }, { name = "b", times = [10] }]
        orders = [
            { product = "b", quantity = 1, due = 6, weight = 9 },
            { id = "soon", product = "a", quantity = 1, due = "06:00:25", weight = 5 },
            { id = "big", product = "a", quantity = 5, due = "06:00:50" },
        ]
        """
    )
    run_to(line, 90)

    def judged(number):
        orders = report(line.folder, number)["orders"]
        return [(o["id"], o["state"], o["made"], round(o["late"]), o["on_time"]) for o in orders]

    assert judged(1) == [
        (None, "done", 1, 4, False),
        ("soon", "done", 1, 0, True),
        ("big", "open", 3, 10, False),
    ]
    assert judged(2) == [("big", "done", 2, 36, False), (None, "done", 1, 9, False)]
    heads = reports(line.folder, limit=2)
    assert [(head["shift"], head["orders_on_time"], head["orders_late"]) for head in heads] == [
        ("early", 1, 2),
        ("late", 0, 2),
    ]
    assert [head["number"] for head in reports(line.folder, after=1)] == [2]


def test_a_journal_of_1_0_0_gives_the_figures_from_its_operations(tmp_path):
    state = shutil.copytree(Path(__file__).parents[1] / "compatibility/1.0.0/state", tmp_path / "state")
    figures = report(state)
    assembly = figures["machines"][1]
    unit = figures["time_unit_seconds"]
    # Two operations of 0.3 s took 0.305388 and 0.305859 s, and it waited for 1.220235 s.
    assert assembly["time"]["production"] * unit == pytest.approx(0.611247)
    assert ratios(assembly) == pytest.approx(
        [0.611247 / 1.831482, 0.6 / 0.611247, 1, 0.6 / 1.831482], abs=1e-4
    )
    assert assembly["time"]["changeover"] == 0
    assert [(order["id"], order["made"]) for order in figures["orders"]] == [("WO-1", 1), (None, 1)]


def test_the_csv_holds_the_figures_and_text_stays_text(tmp_path):
    text = 'machines = [{ name = "=saw" }]\nproducts = [{ name = "@a", times = [2] }]\n'
    line = Bench(tmp_path, text + 'orders = [{ id = "+1", product = "@a", quantity = 2, due = 9 }]')
    with closing(line.journal):
        line.finish()
    done = fms("report", "--state-dir", tmp_path, "--csv", tmp_path / "shift.csv")
    assert "1 of 1 orders on time" in done.stdout and "OEE" in done.stdout
    figures, written = report(tmp_path), (tmp_path / "shift.csv").read_bytes()
    assert written == report_csv(figures)
    rows = csv.DictReader(io.StringIO(written.decode("utf-8-sig")))
    cells = {(r["table"], r["machine"], r["product"], r["item"], r["figure"]): r["value"] for r in rows}
    assert cells["shift", "", "", "", "real.parts"] == "2"
    assert float(cells["machines", "'=saw", "", "", "oee"]) == figures["machines"][0]["oee"] > 0.9
    assert cells["orders", "", "'@a", "'+1", "on_time"] == "1"
