"""Maintenance that the planner places, on a running line."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders
from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, SECOND
from tests.control.bench import TWO_MACHINES, from_now

LONG = 'orders = [{ product = "long", quantity = 8 }]\n'


def slots(line):
    """Their starts and ends, in seconds after time zero."""
    zero, found = line.core.site.period.zero, line.core.maintenance.slots(line.now, line.now + DAY // 2)
    return [((slot.start - zero) / SECOND, (slot.start + slot.duration - zero) / SECOND) for slot in found]


def is_clear(line, machine, slot):
    return all(end <= slot[0] + 0.1 or start >= slot[1] - 0.1 for _, start, end in line.spans(machine))


def test_a_slot_goes_where_it_costs_nothing_and_no_operation_enters_it(bench):
    line = bench(TWO_MACHINES + LONG)
    makespan = line.run(4.5).makespan
    line.add_window("drill", from_now(0, 15), duration=2 * SECOND)
    (slot,) = slots(line)
    assert line.status.makespan == pytest.approx(makespan, abs=SECOND // 10) and 4 < slot[0] < 17.6
    line.finish()
    assert slots(line) == [slot] and is_clear(line, 1, slot)


def test_without_the_planner_a_slot_still_goes_between_two_parts(bench):
    line = bench(TWO_MACHINES + LONG)
    line.run(0.5)
    line.planner_works = False
    line.add_window("saw", from_now(4, 13), duration=2 * SECOND)
    assert slots(line)[0] == pytest.approx((6, 8), abs=0.1)


def test_a_slot_is_made_once_and_stays_put_through_restarts_and_replans(bench):
    line = bench(TWO_MACHINES + LONG)
    line.run(0.5)
    line.add_window("saw", from_now(0, 40), duration=4 * SECOND)
    (slot,) = slots(line)
    for number in range(4):
        line.restart()
        line.do(orders.place, Order("short", 2, f"more {number}"))
        line.run(9)
        assert slots(line) == [slot]
    line.finish()
    gaps = [b[1] - a[2] for a, b in zip(line.spans(0), line.spans(0)[1:], strict=False)]
    assert is_clear(line, 0, slot) and sum(gap > 3.9 for gap in gaps) <= 1


def test_until_its_notice_a_slot_may_move_for_a_gain(bench):
    line = bench(TWO_MACHINES + LONG)
    line.run(0.5)
    line.do(line_commands.hold)
    line.add_window("saw", from_now(20, 60), duration=4 * SECOND, notice=2 * SECOND)
    line.do(line_commands.resume)
    before = slots(line)
    line.do(orders.place, Order("long", 4, "more"))
    line.finish()
    assert before[0][0] < 26 and slots(line)[0][0] > 35 and is_clear(line, 0, slots(line)[0])


def test_a_daily_slot_comes_once_a_day(bench):
    entry = 'maintenance = [{ machine = "saw", start = "08:00", end = "08:10", duration = "5min" }]'
    line, starts = bench(TWO_MACHINES + entry), set()
    for day in (4, 5, 6):
        for time in ("08:00:01", "08:04", "08:09", "12:00"):
            line.skip_to(f"2027-01-0{day} {time}+01:00")
            line.run(0.3)
            line.restart()
            starts |= {start for start, _ in slots(line) if start <= line.time}
    assert [round(start / 86_400) for start in sorted(starts)] == [0, 1, 2]


@pytest.mark.parametrize("hours", [2, 30])
def test_a_slot_that_is_asked_for_between_shifts_comes_before_the_next(bench, hours):
    shifts = 'shifts = [{ name = "day", start = "09:00", end = "17:00" }]\n'
    line = bench(TWO_MACHINES + LONG + shifts, at="2027-01-04 06:00+01:00")
    line.add_window("saw", from_now(600, hours * 3600), duration=600 * SECOND)
    line.restart()
    line.run(0.2)
    assert slots(line) == [(-10_200, -9600)] and len(line.core.replanner.plan.shown.slots) == 1


def test_a_duration_that_does_not_fit_its_span_is_refused(bench):
    line = bench(TWO_MACHINES + LONG)
    with pytest.raises(InputError, match="--duration: 9 s does not fit"):
        line.add_window("saw", from_now(0, 5), duration=9 * SECOND)
