"""Nothing stops without an alarm, and a wrong clock loses nothing."""

from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from tests.control.bench import TWO_MACHINES, from_now, instant, minute_shifts

ORDERS = 'orders = [{ product = "short", quantity = 4 }]\n'
ROUND_THE_CLOCK = """
shifts = [
    { name = "early", start = "06:00", end = "14:00" },
    { name = "late", start = "14:00", end = "22:00" },
    { name = "night", start = "22:00", end = "06:00" },
]
"""


def test_an_operation_that_never_ends_is_overdue_until_it_does(bench):
    line = bench(TWO_MACHINES + ORDERS)
    line.until(lambda _: line.floor.plcs[1].ends_at)
    line.floor.plcs[1].ends_at += 10 * SECOND
    assert line.run(4).alarms == ()
    line.run(3)
    assert "drill: short-1 is far past its time of 2 s" in line.alarms()["overdue"]
    assert line.finish().alarms == ()


def test_a_machine_with_work_that_stays_not_ready_has_stalled(bench):
    line = bench(TWO_MACHINES + ORDERS)
    line.run(0.5)
    line.floor.plcs[1].ready = False
    assert line.run(5).alarms == ()
    line.run(7)
    assert "drill: it has work" in line.alarms()["stalled"]
    line.floor.plcs[1].ready = True
    assert line.finish().alarms == ()


def test_a_machine_that_is_switched_off_for_its_window_or_has_no_work_has_not(bench):
    line = bench(TWO_MACHINES + ORDERS)
    line.run(0.5)
    line.add_window("drill", from_now(0, 15))
    line.floor.plcs[1].ready = False
    assert line.run(14).alarms == ()
    line.floor.plcs[1].ready = True
    line.finish()
    line.floor.plcs[1].ready = False
    assert line.run(15).alarms == ()


def test_an_operation_that_runs_into_a_window_is_an_overrun(bench):
    line = bench(TWO_MACHINES + ORDERS + 'maintenance = [{ machine = "drill", start = 3.2, end = 8 }]')
    line.floor.plcs[1].slowness = 1.6
    line.until(lambda _: line.core.site.period.zero and line.time > 4.5)
    assert "drill: short-1 ran into the window" in line.alarms()["overrun"]
    assert line.finish().alarms == ()


def test_parts_that_pile_up_shift_after_shift_are_a_backlog(bench):
    text = TWO_MACHINES.replace("[1, 2]", "[2, 12]") + 'orders = [{ product = "short", quantity = 8 }]\n'
    line = bench(text + minute_shifts(5))
    assert line.run(55).alarms == ()
    line.until(lambda status: status.alarms, 130)
    assert "have piled up before drill" in line.alarms()["backlog"]


def test_a_clock_that_is_three_days_fast_for_a_moment_deletes_no_window(bench):
    line = bench(TWO_MACHINES + ROUND_THE_CLOCK)
    tomorrow = instant("2027-01-05 09:00+01:00")
    line.add_window("saw", (Moment(Basis.DATED, tomorrow), Moment(Basis.DATED, tomorrow + HOUR)))
    windows = line.windows()
    line.skew = 3 * DAY
    line.run(1)
    line.reload(TWO_MACHINES + ROUND_THE_CLOCK + ORDERS)
    line.restart()
    line.run(1)
    line.skew = 0
    line.run(1)
    assert line.windows() == windows != []


def test_a_clock_that_goes_back_after_a_change_of_shift_does_not_idle_the_line(bench):
    line = bench(TWO_MACHINES + ROUND_THE_CLOCK + ORDERS, at="2027-01-04 13:59:45+01:00")
    line.until(lambda status: status.shift == "late")
    line.run(0.5)
    line.skew = -40 * MINUTE
    assert line.run(12).shift == "late"
    assert len(line.made()) == 8
