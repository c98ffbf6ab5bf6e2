"""Work that cannot be done within the plan's horizon stays out of it, and holds up nothing else."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders, rulings
from supervisor.control.maintenance.stated import FromNow
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, HOUR, SECOND
from tests.control.bench import TWO_MACHINES, from_now, instant

LUNCH = 'maintenance = [{ machine = "*", start = "12:00", end = "12:30" }]\n'
EXPORT = 'orders_file = "orders.csv"\n'
SHOP = """
timezone = "Europe/Paris"
machines = [{ name = "saw" }, { name = "weld", bypass = true }, { name = "pack" }]
products = [{ name = "plain", times = [1, 0, 1] }, { name = "frame", times = [1, 2, 1] }]
"""
PRESSES = """
timezone = "Europe/Paris"
machines = [{ name = "press 1", stage = "press" }, { name = "press 2", stage = "press" }, { name = "paint" }]
products = [{ name = "lid", times = [2, 2, 1] }, { name = "tray", times = [2, "-", 1] }]
"""


def dated(text):
    return Moment(Basis.DATED, instant(text))


FURTHER_NOTICE = FromNow(0), dated("2099-12-31 00:00+01:00")


def forecasts(line):
    return {order.id: order.end / SECOND for order in line.core.replanner.plan.orders}


def days_laid_out(line):
    return max(len(row) for row in line.core.replanner.plan.problem.windows)


@pytest.mark.parametrize("windows", [LUNCH, ""])
def test_an_order_released_in_2072_is_taken_and_the_rest_is_planned_as_without_it(bench, windows):
    rows = "id,product,quantity,release\nfar,long,2,2072-03-24\nA,long,2,\nB,short,2,\n"
    line = bench(TWO_MACHINES + windows + EXPORT, orders=rows)
    line.run(0.5)
    assert (line.status.makespan, line.status.optimal) == (9 * SECOND, True)
    assert forecasts(line).keys() == {"A", "B"} and days_laid_out(line) <= 2
    assert line.alarms() == {
        "unplanned": "2 x long of order far will stay out of the plan: it is released on 2072-03-24 00:00, "
        "over a year from now; correct the release if it is wrong"
    }
    line.until(lambda status: status.state == "idle")
    line.restart()
    line.export(rows.replace("2072-03-24", ""))
    assert line.finish().alarms == () and len(line.made()) == 6


def test_a_far_order_comes_into_the_plan_a_year_before_its_release(bench):
    line = bench(TWO_MACHINES + LUNCH)
    line.run(0.5)
    line.do(orders.place, Order("short", 1, "far", release=dated("2028-01-06 08:00+01:00")))
    assert forecasts(line) == {}
    line.skip_to("2027-01-05 08:01+01:00")
    assert line.run(0.5).alarms == ()
    assert forecasts(line) == {"far": pytest.approx(367 * DAY / SECOND + 3, abs=1)}


def test_a_machine_out_until_further_notice_holds_up_only_the_work_that_needs_it(bench):
    line = bench(SHOP + LUNCH)
    line.run(0.5)
    line.add_window("weld", FURTHER_NOTICE)
    line.do(orders.place, Order("frame", 2, "F", due=dated("2027-01-04 09:00+01:00")))
    line.do(orders.place, Order("plain", 3, "P"))
    line.until(lambda status: status.state == "idle")
    line.restart()
    line.run(1)
    assert line.made() == ["plain"] * 3 and len(line.spans(0)) == 3 and days_laid_out(line) <= 2
    assert (
        "of order F will stay out of the plan: it needs weld, which is closed until 2099-12-31"
        in (line.alarms()["unplanned"])
    )
    line.remove_window(2)
    assert line.finish().alarms == () and line.made()[3:] == ["frame"] * 2


def test_the_partner_of_a_machine_out_until_further_notice_takes_its_parts(bench):
    text = 'orders = [{ product = "lid", quantity = 6 }, { id = "T", product = "tray", quantity = 2 }]\n'
    line = bench(PRESSES + LUNCH + text)
    line.do(line_commands.hold)
    line.run(0.5)
    line.add_window("press 1", FURTHER_NOTICE)
    line.do(line_commands.resume)
    line.until(lambda status: status.state == "idle")
    assert line.made() == ["lid"] * 6 and line.spans(0) == []


def test_what_fits_before_a_machine_goes_for_good_is_made_and_an_order_that_is_cut_has_no_forecast(bench):
    line = bench(SHOP + LUNCH)
    line.run(0.5)
    line.add_window("weld", (FromNow(8 * SECOND), FURTHER_NOTICE[1]))
    line.do(orders.place, Order("frame", 5, "F"))
    line.do(orders.place, Order("plain", 2, "P"))
    assert forecasts(line).keys() == {"P"}
    line.until(lambda status: status.state == "idle")
    assert sorted(line.made()) == ["frame"] * 3 + ["plain"] * 2
    assert line.alarms()["unplanned"].startswith("2 x frame of order F")


@pytest.mark.parametrize("overtaking", [True, False])
def test_a_part_on_the_line_that_needs_the_machine_is_caught_until_it_is_scrapped(bench, overtaking):
    line = bench(f"overtaking = {str(overtaking).lower()}\n{SHOP}{LUNCH}")
    line.do(orders.place, Order("frame", 1, "F"))
    line.until(lambda _: line.floor.plcs[0].busy)
    line.add_window("weld", FURTHER_NOTICE)
    line.do(orders.place, Order("plain", 3, "P"))
    line.run(6)
    line.restart()
    assert line.run(1).state == "attention" and days_laid_out(line) <= 2
    assert "needs weld, which is closed until 2099-12-31" in line.alarms()["caught"]
    assert len(line.made()) == (3 if overtaking else 0)
    line.do(rulings.resolve, "frame-1", "scrap")
    line.until(lambda status: status.state == "idle")
    assert line.made() == ["plain"] * 3


def test_no_part_enters_to_lie_before_a_machine_that_is_closed_for_a_month(bench):
    line = bench(SHOP + LUNCH)
    line.run(0.5)
    line.add_window("weld", from_now(0, 30 * DAY / SECOND))
    line.do(orders.place, Order("frame", 2, "F"))
    line.run(3)
    assert line.spans(0) == [] and "needs weld" in line.status.machines[0].waiting_for
    assert forecasts(line)["F"] == pytest.approx(30 * DAY / SECOND + 5, abs=1)
    line.do(orders.place, Order("plain", 3, "P"))
    line.until(lambda status: status.parts_done == 3)
    line.skip_to("2027-02-03 08:00+01:00")
    line.finish()
    assert line.made() == ["plain"] * 3 + ["frame"] * 2


def test_a_daily_window_that_leaves_no_room_until_2099_holds_up_only_its_work(bench):
    closed = 'maintenance = [{ machine = "weld", start = "00:00", end = "24:00", last_day = 2099-12-31 }]\n'
    line = bench(SHOP + closed + EXPORT, orders="id,product,quantity\nF,frame,1\nP,plain,2\n")
    line.until(lambda status: status.state == "idle")
    assert line.made() == ["plain"] * 2 and "closed until 2100-01-01 00:00" in line.alarms()["unplanned"]


def test_a_clock_that_falls_back_17_years_is_survived(bench):
    rows = "id,product,quantity,release\nA,short,3,2027-01-04 07:00\nB,long,2,\n"
    line = bench(TWO_MACHINES + LUNCH + EXPORT, orders=rows)
    line.do(line_commands.hold)
    line.run(0.5)
    line.skew = -17 * 365 * DAY - HOUR
    line.run(0.5)
    line.restart()
    line.do(line_commands.resume)
    line.until(lambda status: status.state == "idle")
    assert line.made() == ["long"] * 2 and "order A" in line.alarms()["unplanned"]
    line.skew = 0
    assert line.finish().alarms == () and len(line.made()) == 5


def test_work_that_finds_no_gap_in_ten_years_leaves_a_small_problem_for_the_rest(bench):
    closed = 'maintenance = [{ machine = "weld", start = "00:00", end = "23:59:59", last_day = 2099-12-31}]\n'
    line = bench(SHOP + closed + EXPORT, orders="id,product,quantity\nF,frame,1\nP,plain,2\n")
    assert forecasts(line) == {"P": pytest.approx(3)} and days_laid_out(line) <= 2
    assert "order F will stay out of the plan" in line.alarms()["unplanned"]
