"""Orders whose first steps were done before they came."""

import pytest

from supervisor.control.commands import orders
from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Order

CELL = """
timezone = "UTC"
machines = [{ name = "saw" }, { name = "mill" }, { name = "wash" }]
products = [{ name = "housing", route = [
  { name = "cut", at = "saw", time = 1 },
  { name = "OP10", at = "mill", time = 2 },
  { at = "wash", time = 1 },
] }]
"""
SHEET = CELL + 'orders_file = "orders.csv"\norders_columns = { from_step = "Next" }\n'
DEBURR = '{ at = "saw", time = 1, recipe = 7 },\n  { name = "OP10"'


def export(step, status="open"):
    return f"id,product,quantity,Next,status\nWO-7,housing,3,{step},{status}\n"


def paths(line):
    """For each part, the first letters of the machines that it visited."""
    found = {}
    for operation in line.floor.operations:
        found[operation.job] = found.get(operation.job, "") + "smw"[operation.machine]
    return sorted(found.values())


def reject_at_the_mill(line):
    line.until(lambda _: line.floor.operations)
    line.floor.plcs[1].rejects_due = 1
    line.until(lambda _: line.core.parts.part(line.floor.operations[0].job) is None)


def test_a_replacement_starts_at_the_first_step_also_after_a_hold_and_a_restart(bench):
    line = bench(SHEET, orders=export("OP10"))
    reject_at_the_mill(line)
    line.export(export("OP10", "on hold"))
    line.restart()
    line.export(export("OP10"))
    line.finish()
    assert paths(line) == ["m", "mw", "mw", "smw"]


def test_a_standing_orders_replacement_outlasts_a_reload(bench):
    text = CELL + 'orders = [{ product = "housing", quantity = 3, from_step = 2 }]\n'
    line = bench(text)
    reject_at_the_mill(line)
    line.reload(text + "grace = 1\n")
    line.finish()
    assert paths(line) == ["m", "mw", "mw", "smw"]


def test_the_step_is_fixed_once_the_order_has_begun(bench):
    line = bench(SHEET, orders=export("OP10"))
    line.run(0.8)
    line.export(export(3))
    line.finish()
    assert paths(line) == ["mw"] * 3
    assert any("still come in at step OP10, though its file now says 3" in told for told in line.told)


def test_a_command_may_repeat_a_fixed_step_or_leave_it_out_but_not_change_it(bench):
    line = bench(CELL)
    line.do(orders.place, Order("housing", 1, "WO-7", from_step="OP10"))
    line.run(1)
    line.do(orders.place, Order("housing", 2, "WO-7", from_step=2))
    line.do(orders.place, Order("housing", 3, "WO-7"))
    with pytest.raises(InputError, match="cannot change its from_step"):
        line.do(orders.place, Order("housing", 3, "WO-7", from_step=3))
    line.finish()
    assert paths(line) == ["mw"] * 3


@pytest.mark.parametrize("by_command", [False, True])
def test_a_route_edit_cannot_take_the_step_away_and_may_move_it(bench, by_command):
    text = CELL if by_command else SHEET
    line = bench(text, orders=export("OP10"))
    if by_command:
        line.do(orders.place, Order("housing", 3, "WO-7", from_step="OP10"))
    line.run(1)
    with pytest.raises(InputError, match="order WO-7 comes in at step 'OP10', but the route"):
        line.reload(text.replace("OP10", "OP15"))
    line.reload(text.replace('{ name = "OP10"', DEBURR))
    line.restart()
    line.finish()
    assert paths(line) == ["mw"] * 3
