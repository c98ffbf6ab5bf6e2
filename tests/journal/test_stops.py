"""Stops, their reasons, and the losses of a shift and of days. Each case is worked out by arithmetic."""

from contextlib import closing
from datetime import date

import pytest

from supervisor.control.commands import history, rulings
from supervisor.control.commands import line as line_commands
from supervisor.control.status.whereabouts import whereabouts
from supervisor.journal.journal import Journal
from supervisor.journal.queries.parts import trace
from supervisor.journal.queries.report import report, reports
from supervisor.journal.queries.stops import StopFilter, stop_numbered, stops
from supervisor.journal.queries.summary import summary
from supervisor.model.errors import InputError
from tests.control import test_carriers as carriers
from tests.control.bench import Bench, from_now
from tests.journal.test_losses_and_closed_shifts import PRESS, bench, first_machine, lids, run_to

__all__ = ["bench"]

REASONS = """
reasons = [
    { name = "jam", fault_codes = [17, 18] },
    { name = "cleaning", fault_codes = [5], planned = true },
    { name = "repair" },
    { name = "burr" },
]
"""
BUSY = PRESS + REASONS + lids([1], 60)
MONDAY, TUESDAY = date(2027, 1, 4), date(2027, 1, 5)


def tallied(line):
    line.core.dispatcher.waits.store_all(line.now)
    line.serve()
    return line.folder


def listed(line, *fields, **choice):
    rows = stops(tallied(line), StopFilter(**choice))["stops"]
    return [tuple(round(row[name]) if name == "time" else row[name] for name in fields) for row in rows]


def losses(figures):
    rows = [(one["cause"], one["fault_code"], one["reason"], round(one["time"])) for one in figures["losses"]]
    return [row for row in rows if row[-1]]


def fault(line, code, start, end):
    run_to(line, start)
    line.floor.plcs[0].fault(code)
    run_to(line, end)
    line.floor.plcs[0].resume()


def explain(line, number, reason, note=None):
    return line.do(history.explain, stop_numbered(tallied(line), number)[0], reason, note)


def test_faults_go_by_code_a_lost_link_is_apart_and_a_planned_stop_is_no_loss(bench):
    line = bench(BUSY)
    fault(line, 17, 0.5, 4.5)
    fault(line, 99, 5, 7)
    fault(line, 5, 7.5, 10.5)
    run_to(line, 11.5)
    line.cut.add(0)
    run_to(line, 15.5)
    assert listed(line, "id", "cause", "fault_code", "reason", "planned", "time") == [
        (1, "fault", 17, "jam", False, 4),
        (2, "fault", 99, None, False, 2),
        (3, "fault", 5, "cleaning", True, 3),
        (4, "link", None, None, False, 4),
    ]
    assert listed(line, "start", "end")[0] == (
        "2027-01-04T06:00:00.520+09:00",
        "2027-01-04T06:00:04.520+09:00",
    )
    assert listed(line, "id", "end", unexplained=True, newest=True, limit=1) == [(4, None)]
    assert line.status.machines[0].stop == (4, "link", None)
    shift = report(line.folder, 1)
    assert losses(shift) == [("fault", 17, "jam", 4), ("link", None, None, 3), ("fault", 99, None, 2)]
    press = shift["machines"][0]
    assert (press["busy_time"], press["time"]["fault"]) == pytest.approx((12, 9))
    assert press["availability"] == pytest.approx(2.5 / 12, abs=0.01)


def test_the_losses_are_what_the_oee_lacks_with_slow_running_and_scrap_among_them(bench):
    line = bench(PRESS + REASONS + lids([2], 60))
    line.floor.plcs[0].slowness = 1.5
    run_to(line, 14.9)
    rulings.resolve(line.core, "lid-5", "scrap", "ada", line.now, reason="burr")
    run_to(line, 15.5)
    shift = report(line.folder, 1)
    assert losses(shift) == [("slow", None, None, 5), ("scrap", None, "burr", 2)]
    assert shift["scrap"] == [{"machine": "press", "product": "lid", "reason": "burr", "pieces": 1}]
    press = shift["machines"][0]
    lost = sum(loss["time"] for loss in shift["losses"])
    assert lost == pytest.approx(press["busy_time"] * (1 - press["oee"]), abs=0.01)
    (ruling,) = trace(line.folder, "lid-5")["rulings"]
    assert [ruling[name] for name in ("by", "ruling", "machine", "reason")] == [
        "ada",
        "scrap",
        "press",
        "burr",
    ]


def test_a_later_reason_reaches_the_days_and_not_the_closed_shift(bench):
    line = bench(BUSY)
    fault(line, 99, 10.5, 18.5)
    run_to(line, 20)
    closed = report(line.folder, 1)
    assert listed(line, "id", "time") == [(1, 8)]
    explain(line, 1, "repair", "a bent guide")
    days = summary(tallied(line), MONDAY, MONDAY, now=line.now)
    assert [(one["reason"], one["stops"], round(one["time"])) for one in days["losses"][:1]] == [
        ("repair", 1, 8)
    ]
    assert days["machines"][0]["availability"] == pytest.approx(12 / 20, abs=0.01)
    explain(line, 1, "cleaning")
    days = summary(tallied(line), MONDAY, MONDAY, now=line.now)
    assert (losses(days), days["machines"][0]["availability"]) == ([], pytest.approx(1, abs=0.01))
    assert report(line.folder, 1) == closed
    assert losses(report(line.folder, 2, now=line.now)) == []


def test_an_edit_of_a_reason_does_not_reach_back(bench):
    line = bench(BUSY)
    fault(line, 17, 1.5, 3.5)
    line.run(0.1)
    line.reload(line.plant.text.replace("[17, 18]", "[17, 18], planned = true"))
    explain(line, 1, "jam", "a note")
    fault(line, 17, 5, 6)
    assert listed(line, "planned", "note") == [(False, "a note"), (True, None)]


def test_a_window_is_a_loss_only_by_its_reason(bench):
    line = bench(
        BUSY + 'maintenance = [{ machine = "press", start = "06:00:00", end = "06:00:02" },'
        '{ machine = "press", start = "06:00:02", end = "06:00:05", reason = "Cleaning" },'
        '{ machine = "press", start = "06:00:05", end = "06:00:06", pause = true }]'
    )
    run_to(line, 4)
    line.add_window("press", from_now(2, 6), reason="repair")
    run_to(line, 15.5)
    assert listed(line, "cause", "reason", "planned", "time") == [
        ("maintenance", None, True, 2),
        ("maintenance", "cleaning", True, 3),
        ("maintenance", "repair", False, 4),
    ]
    assert losses(report(line.folder, 1)) == [("maintenance", None, "repair", 4)]
    assert first_machine(line, 1)["availability"] == pytest.approx(5 / 9, abs=0.01)


def test_a_hold_gives_its_reason_to_the_stops_until_it_gets_another_or_ends(bench):
    line = bench(BUSY)
    line_commands.hold(line.core, "ada", line.now, "cleaning")
    run_to(line, 3)
    line.restart()
    run_to(line, 7)
    assert "from now on for repair" in line_commands.hold(line.core, "ada", line.now, "repair")
    run_to(line, 9)
    line.do(line_commands.resume)
    run_to(line, 9.5)
    line.do(line_commands.hold)
    run_to(line, 12)
    assert listed(line, "cause", "reason") == [("hold", "cleaning"), ("hold", "repair"), ("hold", None)]


def test_a_stop_outlasts_a_restart_and_a_break_or_ends_when_it_was_last_seen(bench):
    line = bench(
        BUSY + 'maintenance = [{ machine = "*", start = "06:00:06", end = "06:00:08", pause = true }]'
    )
    run_to(line, 0.5)
    line.floor.plcs[0].fault(99)
    run_to(line, 2)
    explain(line, 1, "repair")
    line.restart()
    run_to(line, 10)
    assert listed(line, "id", "reason", "end") == [(1, "repair", None)]
    line.floor.plcs[0].resume()
    line.now += 2_000_000
    line.restart()
    run_to(line, 15)
    assert listed(line, "id", "end") == [(1, "2027-01-04T06:00:10.000+09:00")]


DAILY = """
timezone = "Asia/Tokyo"
shifts = [{ name = "night", start = "23:59:58", end = "00:00:03" }]
products = [{ name = "lid", times = ["1s"] }]
orders = [{ product = "lid", quantity = 2 }]
"""


def nights(line, days):
    for day in days:
        line.skip_to(f"2027-01-{day:02} 23:59:57+09:00")
        line.run(6.5)


def test_a_night_shift_counts_on_the_day_that_it_began_whatever_its_time_unit(tmp_path):
    line = Bench(tmp_path, DAILY + PRESS, at="2027-01-04 23:59:56+09:00")
    with closing(line.journal):
        nights(line, [4])
        line.reload('time_unit = "1min"' + DAILY + PRESS)
        nights(line, [5, 6])
    days = summary(tmp_path, MONDAY, TUESDAY)
    assert [(day["day"], day["real"]["parts"]) for day in days["days"]] == [
        ("2027-01-04", 2),
        ("2027-01-05", 2),
    ]
    assert (days["shifts"], days["length"], days["time_unit_seconds"]) == (2, pytest.approx(10 / 60), 60)
    assert days["machines"][0]["ideal_time"] == pytest.approx(4 / 60)
    assert days["output"] == [{"machine": "press", "product": "lid", "good": 4, "scrap": 0}]
    assert [summary(tmp_path)[name] for name in ("from", "to", "shifts")] == ["2026-12-31", "2027-01-06", 3]
    assert summary(tmp_path, date(2027, 2, 1), date(2027, 2, 7))["days"] == []


def test_an_order_that_is_late_in_several_shifts_counts_once(bench):
    line = bench(PRESS + lids([4], 8).replace("quantity", 'due = "06:00:05", quantity'))
    run_to(line, 48.5)
    days = summary(line.folder, MONDAY, MONDAY)
    assert [head["orders_late"] for head in reports(line.folder)[:3]] == [1, 1, 1]
    assert (days["orders_late"], [(o["made"], o["state"]) for o in days["orders"]]) == (1, [(8, "done")])


def test_history_is_kept_for_as_long_as_the_plant_says(tmp_path):
    line = Bench(tmp_path, 'keep = "36h"' + DAILY + PRESS, at="2027-01-04 23:59:56+09:00")
    with closing(line.journal):
        line.do(history.give_serial, 1, "lid-1", None, "SN-1")
        line.add_window("press", from_now(2, 3))
        nights(line, [4, 5])
        assert trace(tmp_path, "SN-1")["state"] == "made"
        line.add_window("press", from_now(86_395, 86_396))
        nights(line, [6])
        assert [head["number"] for head in reports(tmp_path)] == [2, 3, 4]
        assert listed(line, "id") == [(2,)]
        with pytest.raises(InputError, match="older than `keep`"):
            trace(tmp_path, "SN-1")
    Journal.open(tmp_path, simulated=True)[0].close()


def test_a_carrier_has_moves_and_stops_but_no_oee_and_a_store_has_nothing(tmp_path):
    line = carriers.cell(tmp_path)
    with closing(line.journal):
        carriers.carrying(line)
        found = whereabouts(line.core, line.core.parts.part(1))
        assert found[:3] == ("moving", "crane", "mc 1")
        line.floor.plcs[carriers.CRANE].fault(7)
        line.run(0.8)
        line.floor.plcs[carriers.CRANE].resume()
        line.finish()
        days = summary(tallied(line), now=line.now)
    *machines, crane = days["machines"]
    moves = [move for k in range(1, 5) for move in trace(tmp_path, f"hub-{k}")["moves"]]
    assert [machine["machine"] for machine in machines] == ["load", "mc 1", "mc 2"]
    assert [crane[name] for name in ("moves", "performance", "quality", "oee")] == [
        len(moves),
        None,
        None,
        None,
    ]
    assert [moves[0][name] for name in ("step", "carrier", "from", "to")] == [2, "crane", "load", "mc 1"]
    its_losses = [(loss["fault_code"], loss["time"]) for loss in days["losses"] if loss["machine"] == "crane"]
    assert its_losses == [(7, pytest.approx(0.8))]
    assert days["busy_time"] == pytest.approx(sum(machine["busy_time"] for machine in machines))
