"""Machines that do not keep to the plant file's times."""

from itertools import accumulate
from random import Random

import pytest

from supervisor.journal.queries.report import report
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import SECOND
from tests.control.bench import after_zero

GAPS = [round(6 + k * 0.618 % 1 * 2, 1) for k in range(30)]
"""Uneven, so that some end just where an operation would by the file's time."""
WINDOWS = [(round(end - 1, 1), round(end, 1)) for end in accumulate(gap + 1 for gap in GAPS)]
PLANT = f"""
grace = "0.1s"
machines = [{{ name = "saw" }}, {{ name = "drill" }}]
products = [{{ name = "short", times = [1, 2] }}, {{ name = "long", times = [1, 3] }}]
orders = [{{ product = "short", quantity = 24 }}, {{ product = "long", quantity = 12 }}]
maintenance = [{", ".join(f'{{ machine = "drill", start = {a}, end = {b} }}' for a, b in WINDOWS)}]
"""
FEW = """
machines = [{ name = "saw" }]
products = [{ name = "short", times = [1] }]
orders = [{ product = "short", quantity = 20 }]
"""
GRACE = 0.1


def lengths(line, length):
    """Of a short part on the saw."""
    work = Work(Part("", 0, "short"), 0, line.plant.line.route_of("short")[0])
    return line.core.stopwatch.lengths(0, work, length)


def entered(line):
    """Which of the drill's operations, counted from 1, ran into a window."""
    spans = enumerate(line.spans(1), 1)
    return [
        k for k, (_, start, end) in spans if any(start < b and a + GRACE < end - 0.05 for a, b in WINDOWS)
    ]


def test_a_machine_that_is_25_percent_slow_is_forecast_rightly_and_kept_out_of_windows(bench):
    line = bench(PLANT)
    line.floor.plcs[1].slowness = 1.25
    by_the_file = line.run(0.5).makespan / SECOND
    forecasts = []
    real = line.until(lambda s: forecasts.append((s.now, s.makespan)) or s.state == "finished", 240).now
    assert real / SECOND > 1.2 * by_the_file
    assert all(abs(forecast / real - 1) < 0.03 for now, forecast in forecasts if now >= real / 3)
    assert [k for k in entered(line) if k > 3] == []


@pytest.mark.parametrize("seed", [1, 2])
def test_scatter_of_10_percent_raises_no_alarm_and_once_learnt_enters_no_window(bench, seed):
    line, rng, raised = bench(PLANT), Random(seed), set()

    def scatter(status):
        raised.update(alarm.kind for alarm in status.alarms)
        for plc in line.floor.plcs:
            plc.slowness = rng.uniform(0.9, 1.1)
        return status.state == "finished"

    line.until(scatter, 240)
    assert raised <= {"overrun"} and [k for k in entered(line) if k > 8] == []


def test_an_operation_waits_for_a_window_that_only_its_usual_length_would_clear(bench):
    line, rng = bench('grace = "0.1s"\n' + FEW.replace("[1]", "[4]")), Random(1)
    plc = line.floor.plcs[0]

    def scatter(status):
        plc.slowness = rng.uniform(0.9, 1.1)
        return status.parts_done == 12 and plc.ends_at

    line.until(scatter)
    plc.slowness = 1.1
    opens = line.time + (plc.ends_at - line.now) / SECOND + 4.2
    line.add_window("saw", after_zero(opens, opens + 2))
    line.until(lambda status: status.parts_done == 14)
    assert line.spans(0)[13][1] == pytest.approx(opens + 2, abs=0.2)


def test_by_the_files_times_such_machines_would_enter_those_windows(bench):
    line = bench("learn = false\n" + PLANT)
    line.floor.plcs[1].slowness = 1.1
    line.until(lambda status: status.state == "finished", 240)
    assert [k for k in entered(line) if k > 8]


def test_one_slow_operation_changes_nothing(bench):
    line = bench(FEW)
    line.until(lambda status: status.parts_done == 4 and line.floor.plcs[0].ends_at)
    line.floor.plcs[0].ends_at += SECOND
    line.until(lambda status: status.parts_done == 6)
    assert lengths(line, SECOND).guarded < 1.05 * SECOND


def test_a_fast_machine_is_forecast_as_fast_and_guarded_by_the_file(bench):
    line = bench(FEW)
    line.floor.plcs[0].slowness = 0.5
    assert line.until(lambda status: status.parts_done == 8).makespan < 11 * SECOND
    assert lengths(line, SECOND).guarded == SECOND


def test_what_is_learnt_outlasts_a_restart_and_is_reported_until_the_file_changes(bench):
    line = bench(FEW)
    line.floor.plcs[0].slowness = 1.5
    line.until(lambda status: status.parts_done == 4)
    line.restart()
    assert line.status.makespan / SECOND == pytest.approx(30, abs=1)
    (row,) = report(line.folder)["learnt_times"]
    assert (row["machine"], row["product"], row["file"]) == ("saw", "short", 1)
    assert row["planned"] == pytest.approx(1.5, abs=0.05)
    line.reload(FEW.replace("[1]", "[1.4]"))
    assert lengths(line, 1_400_000).typical == 1_400_000


def test_learning_can_be_turned_off(bench):
    line = bench("learn = false\n" + FEW)
    line.floor.plcs[0].slowness = 1.5
    assert line.until(lambda status: status.parts_done == 10).makespan / SECOND == pytest.approx(25, abs=1)


def test_paused_time_is_neither_learnt_nor_overdue(bench):
    pauses = ", ".join(
        f'{{ machine = "*", start = {a}, end = {a + 6}, pause = true }}' for a in range(1, 40, 7)
    )
    line, raised = bench(FEW.replace("[1]", "[1.3]").replace("20", "5") + f"maintenance = [{pauses}]"), []

    def stand_still(status):
        if (
            status.now
            and status.now < 42 * SECOND
            and status.now // SECOND % 7
            and line.floor.plcs[0].ends_at
        ):
            line.floor.plcs[0].ends_at += 20_000
        raised.extend(status.alarms)
        return status.state == "finished"

    assert line.until(stand_still).now > 40 * SECOND and raised == []
    assert lengths(line, 1_300_000).guarded < 1.4 * SECOND
