"""A line that stands although it has work says so, and a line that only waits its turn does not."""

from dataclasses import replace

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.dispatch.guards import net as net_guards
from supervisor.control.dispatch.state.view import Wait
from supervisor.model.checks.checker import InvalidPlanError
from supervisor.net.timed import timing
from supervisor.net.timed.timer import Timer
from supervisor.planning.horizon import outlook
from tests.control.bench import TWO_MACHINES, from_now

ORDERS = 'orders = [{ product = "short", quantity = 4 }]\n'
NO_BUFFER = TWO_MACHINES.replace('{ name = "saw" }', '{ name = "saw", buffer = 0 }')


@pytest.mark.parametrize("guard", ["_arrival", "_room"])
def test_machines_that_only_wait_for_each_other_have_stalled(bench, monkeypatch, guard):
    wait = Wait("part" if guard == "_arrival" else "buffer", "a token that never comes")
    monkeypatch.setattr(net_guards, guard, lambda *_: wait)
    line = bench(NO_BUFFER + ORDERS)
    assert line.run(9).alarms == ()
    assert line.run(4).state == "attention"
    assert "a token that never comes" in line.alarms()["stalled"]
    monkeypatch.undo()
    assert line.finish().alarms == ()


def test_a_wait_for_a_long_operation_a_window_or_a_hold_is_no_stall(bench):
    line = bench(NO_BUFFER.replace("[1, 2]", "[1, 15]") + ORDERS)
    line.run(0.5)
    line.add_window("drill", from_now(17, 35))
    line.until(lambda status: status.alarms or line.time > 34)
    assert (line.status.state, line.alarms()) == ("running", {})
    line.do(line_commands.hold)
    assert line.run(12).alarms == ()


@pytest.mark.parametrize("cut", [True, False])
def test_a_failed_machine_needs_attention_once_it_has_stopped_every_machine(bench, cut):
    line = bench(TWO_MACHINES + ORDERS)
    line.until(lambda _: line.floor.plcs[1].busy)
    if cut:
        line.cut.add(1)
    else:
        line.floor.plcs[1].fault(7)
    assert line.run(0.5).state == "running" and line.alarms().keys() == {"link_down" if cut else "fault"}
    assert line.run(10).state == "attention" and len(line.spans(0)) == 4


def test_a_timing_in_which_no_part_can_move_is_a_named_error(bench, monkeypatch):
    problem = outlook(bench(f"overtaking = true\n{NO_BUFFER}{ORDERS}").plant, 0).problem
    problem = replace(problem, given=timing.given_schedule(problem).choices)
    monkeypatch.setattr(Timer, "place", lambda *_: False)
    with pytest.raises(InvalidPlanError, match="every part waits for a place that another holds"):
        timing.given_schedule(problem)


@pytest.mark.parametrize(("count", "words"), [(11, "1 more order will"), (12, "2 more orders will")])
def test_late_orders_beyond_ten_are_counted_while_they_are_open(bench, count, words):
    rows = "".join(f"W{k},short,1,2027-01-04 07:00\n" for k in range(count))
    line = bench(TWO_MACHINES + 'orders_file = "orders.csv"\n', orders=f"id,product,quantity,due\n{rows}")
    line.search_steps = 1
    assert line.run(1).alarms[-1].cause == f"{words} be late"
    assert len(line.until(lambda status: status.parts_done == count - 10).alarms) == 10
    assert line.finish().alarms == ()
