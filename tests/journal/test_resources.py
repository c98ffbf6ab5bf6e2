"""What reports say of people, tools and pallets, on cases that are worked out by arithmetic."""

import csv
import io

import pytest

from supervisor.cli.line.report import report_lines
from supervisor.control.commands.set_ups import confirm_set_up
from supervisor.files.report_csv import report_csv
from supervisor.journal.queries.report import report
from supervisor.model.ticks import SECOND
from supervisor.monitoring.web.api.reports import Report
from tests.control.bench import Bench, from_now, instant
from tests.journal.test_history import ratios, spent

SHIFTS = """
timezone = "UTC"
learn = false
shifts = [
    { name = "a", start = "06:00:00", end = "06:00:20" },
    { name = "b", start = "06:00:20", end = "06:00:40" },
]
"""
ZERO = instant("2027-01-04 06:00+00:00")
PRESSES = """
resources = [{ name = "setter", count = 1 }]
machines = [{ name = "p1", setup_by = "setter" }, { name = "p2", setup_by = "setter" }]
products = [
    { name = "lid", route = [{ at = "p1", time = 10, setup = 4 }] },
    { name = "cup", route = [{ at = "p2", time = 2, setup = 4 }] },
]
orders = [{ id = "L", product = "lid", quantity = 1 }, { id = "C", product = "cup", quantity = 1 }]
"""


def pallets(count, quantity, time=3):
    return f"""
        resources = [{{ name = "pallet", count = {count} }}]
        machines = [{{ name = "saw", transfer = 1 }}, {{ name = "mill" }}]
        products = [{{ name = "lid", times = [2, {time}], holds = "pallet" }}]
        orders = [{{ id = "L", product = "lid", quantity = {quantity} }}]
        """


@pytest.fixture
def bench(tmp_path):
    made = []

    def make(text):
        made.append(Bench(tmp_path, SHIFTS + text, at="2027-01-04 05:59:59+00:00"))
        return made[-1]

    yield make
    made[0].journal.close()


def run_to(line, seconds):
    while line.now < ZERO + seconds * SECOND:
        line.step()


def closed(line, shift):
    """Its report, once each machine's time is seen to add up."""
    figures = report(line.folder, shift)
    assert figures["over"]
    for machine in figures["machines"]:
        assert sum(machine["time"].values()) == pytest.approx(20)
        waits = [row["time"] for row in figures["resource_waits"] if row["machine"] == machine["machine"]]
        assert sum(waits) == pytest.approx(machine["time"]["resource"])
    return figures


def use(figures):
    """Of the only resource: present, busy, none free, and waited for."""
    (row,) = figures["resources"]
    assert row["busy_share"] == (
        pytest.approx(row["busy_time"] / row["present_time"], abs=1e-4) if row["present_time"] else None
    )
    return [round(row[key]) for key in ("present_time", "busy_time", "all_busy_time", "wait_time")]


def test_a_press_waits_for_the_setter_and_a_set_up_is_a_changeover_for_as_long_as_it_took(bench):
    line = bench(PRESSES)
    run_to(line, 1)
    line.floor.plcs[0].ready = False
    run_to(line, 5.9)
    line.floor.plcs[0].ready = True
    run_to(line, 6)
    line.do(confirm_set_up, 0, "lid")
    run_to(line, 10)
    line.do(confirm_set_up, 1, "cup")
    run_to(line, 21)
    figures = closed(line, 1)
    first, second = figures["machines"]
    assert spent(first) == {"changeover": 6, "production": 10, "no_work": 4}
    assert spent(second) == {"resource": 6, "changeover": 4, "production": 2, "no_work": 8}
    assert ratios(first) == pytest.approx([10 / 16, 1, 1, 10 / 16], abs=0.02)
    assert use(figures) == [20, 10, 10, 6]
    assert [(row["machine"], row["resource"]) for row in figures["resource_waits"]] == [("p2", "setter")]
    assert "setup" not in {row["cause"] for row in figures["waits"]}

    Report.model_validate(figures)
    lines = [text.split() for text in report_lines(figures)]
    assert ["p2", "setter"] in [words[:2] for words in lines]
    rows = list(csv.reader(io.StringIO(report_csv(figures).decode("utf-8-sig"))))
    assert ["resource_waits", "p2", "", "setter", "time"] in [row[3:8] for row in rows]
    assert ["resources", "", "", "setter", "busy_share"] in [row[3:8] for row in rows]


def test_a_set_up_counts_in_both_shifts_and_not_while_the_daemon_is_down(bench):
    line = bench(PRESSES)
    run_to(line, 4)
    line.do(confirm_set_up, 0, "lid")
    run_to(line, 15)
    # The last record is that of p1's end at 14. It has left out p2's set-up, which began at 4.
    line.now += 2 * SECOND
    line.restart()
    run_to(line, 25)
    early = closed(line, 1)
    line.do(confirm_set_up, 1, "cup")
    run_to(line, 41)
    assert spent(early["machines"][1]) == {"resource": 4, "changeover": 3, "unrecorded": 13}
    assert use(early) == [17, 17, 17, 4]
    late = closed(line, 2)
    assert spent(late["machines"][1]) == {"changeover": 5, "production": 2, "no_work": 13}
    assert use(late) == [20, 5, 5, 0]
    assert closed(line, 1) == early


@pytest.mark.parametrize(("count", "figures"), [(1, [20, 12, 12, 4]), (2, [40, 13, 4, 0])])
def test_a_pallet_is_busy_between_steps_too_and_a_second_one_ends_the_wait(bench, count, figures):
    line = bench(pallets(count, 2))
    run_to(line, 21)
    assert use(closed(line, 1)) == figures


def test_those_who_are_not_on_a_shift_or_are_away_are_not_present(bench):
    line = bench(
        pallets("{ a = 2 }", 1) + 'maintenance = [{ machine = "pallet", count = 1, start = 10, end = 15 }]'
    )
    run_to(line, 41)
    assert [use(closed(line, shift)) for shift in (1, 2)] == [[35, 6, 0, 0], [0, 0, 0, 0]]


def test_one_that_is_taken_away_in_use_is_present_until_it_is_given_back(bench):
    line = bench(pallets(1, 1, time=9))
    run_to(line, 4)
    line.add_window("pallet", from_now(0, 16))
    run_to(line, 21)
    figures = closed(line, 1)
    assert (use(figures), figures["resources"][0]["busy_share"]) == ([12, 12, 12, 0], 1)


@pytest.mark.parametrize("slot", ["start = 10, end = 14", "start = 10, end = 19, duration = 4"])
def test_a_crew_at_maintenance_is_present_and_busy(bench, slot):
    line = bench(
        f"""
        resources = [{{ name = "crew", count = 2 }}]
        machines = [{{ name = "saw" }}]
        products = [{{ name = "lid", times = [2] }}]
        orders = [{{ product = "lid", quantity = 1 }}]
        maintenance = [{{ machine = "saw", {slot}, needs = "crew" }}]
        """
    )
    run_to(line, 21)
    assert use(closed(line, 1)) == [40, 4, 0, 0]


def test_nothing_counts_in_a_pause_of_the_whole_plant(bench):
    line = bench(
        pallets(1, 1, time=9) + 'maintenance = [{ machine = "*", start = 14, end = 19, pause = true }]'
    )
    run_to(line, 21)
    assert use(closed(line, 1)) == [15, 12, 12, 0]
