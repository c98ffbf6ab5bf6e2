"""An order that only adds parts has its end foreseen before the retiming, or else waits for that."""

import random

import pytest

from supervisor.control.commands import maintenance, orders
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import HOUR
from tests.control.bench import from_now

WORK = """
timezone = "Europe/Paris"
orders = [{ id = "A", product = "lid", quantity = 12 }, { id = "B", product = "cup", quantity = 12 }]
changeovers = [{ machine = "*", from = "*", to = "*", time = 2 }]
maintenance = [{ machine = "saw", start = 150, end = 170 }]
"""
SERIAL = """
machines = [{ name = "saw", buffer = 1 }, { name = "drill" }]
products = [
    { name = "lid", times = [3, 5] },
    { name = "cup", times = [4, 2], lot = 2 },
    { name = "pot", times = [1, 1] },
]
"""
PARALLEL = """
machines = [{ name = "saw", buffer = 1 }, { name = "d1", stage = "drill" }, { name = "d2", stage = "drill" }]
products = [{ name = "lid", times = [3, 9, 11] }, { name = "cup", times = [4, 2, 5] }]
"""


def running(bench, text):
    line = bench(text)
    line.until(lambda status: status.machines[1].started)
    line.planner_works = False
    return line


def foreseen(line, order):
    """With no retiming after it."""
    orders.place(line.core, order, "test", line.now)
    return line.core.replanner.end_of_added(order.id, line.now)


@pytest.mark.parametrize("machines", [SERIAL, PARALLEL], ids=["serial", "parallel"])
def test_a_burst_of_orders_ends_as_it_was_foreseen(bench, machines):
    line, rng = running(bench, WORK + machines), random.Random(1)
    burst = [Order(rng.choice(["lid", "cup"]), rng.randint(1, 4), f"WO-{k}") for k in range(20)]
    ends = {order.id: foreseen(line, order) for order in burst}
    line.serve()
    plan = line.core.replanner.plan
    planned = {order.id: plan.zero + order.end for order in plan.orders if order.id in ends}
    assert ends == pytest.approx(planned, abs=plan.given.slack, rel=0)


@pytest.mark.parametrize(
    "order",
    [
        Order("pot", 1, "a product that is not in work"),
        Order("lid", 1, "with a release", release=Moment(Basis.ZERO, HOUR)),
        Order("lid", 5000, "too much to time in the loop"),
        Order("lid", 20, "new"),
    ],
    ids=lambda order: order.id,
)
def test_what_the_retiming_may_put_elsewhere_is_not_foreseen(bench, order):
    line = running(bench, WORK + SERIAL)
    assert foreseen(line, Order("lid", 1, "new")) is not None
    assert foreseen(line, order) is None


def test_nothing_is_foreseen_behind_an_order_that_waits_for_its_release(bench):
    line = running(bench, WORK + SERIAL)
    line.do(orders.place, Order("lid", 1, "later", release=Moment(Basis.ZERO, HOUR)))
    assert foreseen(line, Order("lid", 1, "new")) is None


def test_nothing_is_foreseen_where_parts_may_overtake(bench):
    line = running(bench, "overtaking = true" + WORK + SERIAL)
    assert foreseen(line, Order("lid", 1, "new")) is None


def test_nothing_is_foreseen_until_the_plan_knows_of_a_new_window(bench):
    line = running(bench, WORK + SERIAL)
    maintenance.apply(line.core, line.adding("drill", from_now(20, 500)), "test", line.now)
    assert foreseen(line, Order("lid", 1, "first")) is None
    line.serve()
    assert foreseen(line, Order("lid", 1, "second")) is not None


def test_nothing_is_foreseen_from_a_plan_that_the_line_has_left(bench):
    line = running(bench, WORK + SERIAL)
    line.now += HOUR
    assert foreseen(line, Order("lid", 1, "new")) is None
