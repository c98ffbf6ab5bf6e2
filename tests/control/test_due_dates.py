"""Orders with dates, on a running line."""

import pytest

from supervisor.control.commands import orders
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import SECOND
from supervisor.monitoring.web.remedies import advised
from tests.control.bench import TWO_MACHINES, minute_shifts

SHORT = 'orders = [{ product = "short", quantity = 10 }]\n'


def in_seconds(line, seconds):
    return Moment(Basis.DATED, line.now + seconds * SECOND)


def test_a_rush_order_goes_ahead_of_what_has_not_started_even_without_the_planner(bench):
    line = bench(TWO_MACHINES + SHORT)
    line.until(lambda status: status.parts_done == 1)
    started = len(line.spans(0))
    line.planner_works = False
    line.do(orders.place, Order("long", 2, "rush", due=in_seconds(line, 5)))
    line.finish()
    assert line.made()[started : started + 2] == ["long", "long"]


def test_an_order_that_will_be_late_says_so_at_once_and_until_it_will_not(bench):
    line = bench(TWO_MACHINES + SHORT)
    line.run(0.5)
    line.do(orders.place, Order("long", 5, "rush", due=in_seconds(line, 10)))
    assert "order rush will be late" in line.alarms()["late"] and line.status.tardiness > 5 * SECOND
    line.do(orders.place, Order("long", 5, "rush", due=in_seconds(line, 60)))
    assert (line.alarms(), line.status.tardiness) == ({}, 0)


def test_no_part_starts_before_its_release_and_a_release_after_the_due_time_is_only_late(bench):
    line = bench(
        TWO_MACHINES + 'orders = [{ id = "A", product = "short", quantity = 1, release = 4, due = 2 }]'
    )
    line.run(1)
    assert "late" in line.alarms()
    line.finish()
    assert line.spans(0) == [(1, 4, 5)]


@pytest.mark.parametrize("overtaking", ["true", "false"])
def test_the_line_does_not_stand_for_a_release_while_other_work_is_at_hand(bench, overtaking):
    text = (
        f"overtaking = {overtaking}"
        + TWO_MACHINES
        + """
    orders = [
        { id = "A", product = "short", quantity = 1, release = 30, due = 33 },
        { id = "B", product = "short", quantity = 1, release = 90 },
        { id = "C", product = "short", quantity = 20, due = 100 },
    ]
    """
    )
    line = bench(text)
    line.finish()
    assert [start for job, start, _ in line.spans(0) if job < 3] == [30, 90]
    assert sum(end <= 31 for *_, end in line.spans(1)) >= 12
    assert sum(end <= 60 for *_, end in line.spans(1)) == 21


def test_nor_does_it_stand_because_that_work_would_mean_moving_a_slot(bench):
    line = bench("""
    machines = [{ name = "saw" }, { name = "drill" }]
    products = [{ name = "lid", times = [1, 2] }, { name = "pin", times = [1, 1] }]
    changeovers = [{ machine = "saw", from = "*", to = "*", time = 2 }]
    maintenance = [{ machine = "drill", start = 35, end = 70, duration = 10, notice = 0 }]
    orders = [{ id = "A", product = "lid", quantity = 3, release = 30 }, { product = "pin", quantity = 1 }]
    """)
    line.finish()
    assert line.made() == ["pin", "lid", "lid", "lid"]
    assert [end for *_, end in line.spans(1)] == [2, 35, 37, 39]


def test_nor_because_it_would_cost_a_changeover_on_each_of_two_machines(bench):
    line = bench("""
    machines = [{ name = "saw" }, { name = "drill" }]
    products = [{ name = "lid", times = [1, 1] }, { name = "pin", times = [1, 1] }]
    changeovers = [{ machine = "*", from = "pin", to = "lid", time = 4 }]
    orders = [{ id = "A", product = "lid", quantity = 1, release = 30 }, { product = "pin", quantity = 1 }]
    """)
    line.finish()
    assert line.made() == ["pin", "lid"]


@pytest.mark.parametrize(
    ("spare", "time"), [('stage = "press"', 2), ("bypass = true", 0)], ids=["partner", "bypassed"]
)
def test_nor_because_a_machine_that_the_work_can_do_without_is_closed(bench, spare, time):
    line = bench(f"""
    machines = [{{ name = "main", stage = "press" }}, {{ name = "spare", {spare} }}, {{ name = "paint" }}]
    products = [{{ name = "lid", times = [2, {time}, 1] }}, {{ name = "pin", times = [2, {time}, 1] }}]
    changeovers = [{{ machine = "main", from = "pin", to = "lid", time = 4 }}]
    maintenance = [{{ machine = "spare", start = 0, end = 100 }}]
    orders = [
        {{ id = "A", product = "lid", quantity = 1, release = 30 }},
        {{ product = "pin", quantity = 1 }},
    ]
    """)
    line.finish()
    assert line.made() == ["pin", "lid"]


def test_a_line_that_must_stand_to_keep_an_order_on_time_says_so(bench):
    text = """
    machines = [{ name = "saw" }, { name = "drill" }]
    products = [{ name = "lid", times = [1, 1] }, { name = "pin", times = [1, 1] }]
    changeovers = [{ machine = "saw", from = "*", to = "*", time = 4 }]
    orders = [
        { id = "A", product = "lid", quantity = 1, release = 3600, due = 3603 },
        { product = "pin", quantity = 2 },
    ]
    """
    line = bench(text)
    line.run(2)
    assert line.made() == [] and list(line.alarms()) == ["stalled"]
    assert "the line stands until lid-1" in line.alarms()["stalled"]
    assert advised(line.status)[0]["actions"] == []  # The page cannot change an order from a file.
    line.reload(text.replace('id = "A", ', ""))
    line.run(2)
    assert "earlier release" in advised(line.status)[0]["remedy"]
    line.reload(text.replace("3603", "3700"))
    line.until(lambda status: status.parts_done == 2)
    assert line.alarms() == {}


def test_a_due_time_of_day_is_a_moment_that_does_not_come_back_after_a_restart(bench):
    line = bench(TWO_MACHINES + 'orders = [{ id = "A", product = "long", quantity = 30, due = "08:01" }]')
    line.run(1)
    due = line.core.demand.dates["A"].due
    line.skip_to("2027-01-04 09:00+01:00")
    line.restart()
    line.run(1)
    assert line.core.demand.dates["A"].due == due and "late" in line.alarms()


def test_an_order_that_was_carried_over_goes_before_standing_parts_that_overfill_each_shift(bench):
    text = TWO_MACHINES.replace("[1, 2]", "[4, 4]") + minute_shifts(4)
    text += """
    changeovers = [{ machine = "*", from = "*", to = "*", time = 9 }]
    orders = [{ product = "short", quantity = 25 }, { id = "A", product = "long", quantity = 2 }]
    """
    line = bench(text)
    line.until(lambda status: status.shift == "s2", 130)
    assert line.made().count("long") == 2


def test_a_slip_that_gains_nothing_does_not_reshuffle_the_line(bench):
    line = bench(
        TWO_MACHINES + 'orders = [{ product = "short", quantity = 6 }, { product = "long", quantity = 6 }]'
    )
    line.run(0.5)
    planned = line.ids()
    line.floor.plcs[0].ends_at += SECOND // 2
    line.finish()
    assert line.ids() == planned
