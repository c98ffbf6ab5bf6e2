"""The core follows its plan, and replans when the line does not."""

from dataclasses import replace
from pathlib import Path

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import maintenance, orders
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import SECOND
from tests.control.bench import TWO_MACHINES, after_zero, from_now

ENIM = (Path(__file__).parents[2] / "plant_config" / "enim.toml").read_text()


def test_a_line_that_keeps_time_follows_one_plan_to_its_end(bench):
    line = bench(ENIM)
    first = line.until(lambda status: status.state == "running")
    last = line.finish()
    assert (last.makespan, last.lower_bound, last.plan_revision) == (
        21 * SECOND,
        21 * SECOND,
        first.plan_revision,
    )
    assert line.spans(2)[-1][2] == 21
    assert "engraving starts blue-1 (number 2, standing order)" in line.told


def test_time_zero_waits_for_every_plc(bench):
    line = bench(ENIM)
    line.cut = {2}
    status = line.run(3)
    assert (status.state, status.zero, line.floor.operations) == ("starting", None, [])
    assert "the link to its PLC is down" in status.machines[2].waiting_for
    line.cut = set()
    line.finish()
    assert line.spans(2)[-1][2] == 21


def test_each_wait_has_its_reason(bench):
    line = bench(ENIM)
    line.until(lambda status: status.now and status.now > 3 * SECOND)
    engraving, assembly, packaging = line.status.machines
    assert (engraving.state, engraving.next_job) == ("maintenance", "red-1")
    assert "maintenance window ends at Mon" in assembly.waiting_for
    assert packaging.waiting_for == "blue-1 has not left assembly"


@pytest.mark.parametrize(("slowness", "start"), [(1.2, 1.2), (1.7, 9)], ids=["within grace", "past grace"])
def test_a_small_slip_does_not_cost_a_whole_window(bench, slowness, start):
    line = bench(
        TWO_MACHINES
        + 'orders = [{ product = "short", quantity = 1 }]\n'
        + 'maintenance = [{ machine = "drill", start = 3, end = 9 }]'
    )
    line.floor.plcs[0].slowness = slowness
    line.finish()
    assert line.spans(1)[0][1] == start


def test_grace_outlasts_retiming_and_a_restart(bench):
    line = bench(
        TWO_MACHINES
        + 'orders = [{ product = "short", quantity = 3 }]\n'
        + 'maintenance = [{ machine = "drill", start = 7, end = 60 }]'
    )
    line.floor.plcs[0].slowness = 1.4
    line.until(lambda status: status.machines[1].started == 2)
    line.restart()
    line.finish()
    assert line.spans(1)[-1] == (3, 5.4, 7.4)


def test_an_operation_that_was_never_planned_before_a_window_gets_no_grace(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "short", quantity = 1 }]')
    line.until(lambda status: status.machines[0].job)
    line.add_window("drill", from_now(2.8, 5))
    line.finish()
    assert line.spans(1)[0][1] == pytest.approx(5, abs=0.11)


def test_a_window_in_mid_run_is_kept_and_the_rest_is_resequenced(bench):
    line = bench(
        TWO_MACHINES + 'orders = [{ product = "short", quantity = 2 }, { product = "long", quantity = 1 }]'
    )
    line.until(lambda status: status.machines[0].job)
    assert line.ids() == ["short-1", "short-2", "long-1"]
    line.add_window("saw", after_zero(4.1, 9))
    status = line.finish()
    assert line.spans(0) == [(1, 0, 1), (3, 1, 4), (2, 9, 10)]
    assert status.makespan == status.lower_bound == 12 * SECOND


def test_a_window_from_now_does_not_interrupt_and_says_so(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }]')
    line.until(lambda status: status.now and status.now >= SECOND)
    message = line.add_window("saw", from_now(0, 4))
    assert "long-1 (number 1, standing order) is running on saw and is not interrupted" in message
    line.finish()
    assert line.spans(0) == [(1, 0, 3), (2, 5, 8)]


def test_a_dry_run_changes_nothing(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }]')
    before = line.until(lambda status: status.machines[0].job)
    _, given = maintenance.tried(line.core, line.adding("saw", after_zero(3, 13)), line.now)
    assert (retime(given)[0].makespan, line.status) == (17 * SECOND, before)


def test_an_early_machine_does_not_wait_for_the_old_plan(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }]')
    line.floor.plcs[0].slowness = 0.5
    status = line.finish()
    assert line.spans(0) == [(1, 0, 1.5), (2, 1.5, 3)]
    assert status.makespan == pytest.approx(4 * SECOND, abs=SECOND / 10)


def test_what_is_planned_straight_after_an_operation_waits_only_for_its_end(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }]')
    line.until(lambda status: status.machines[0].started == 1)
    view = line.core.dispatcher.view
    draft = view.queues.plan.draft
    view.queues.plan = replace(view.queues.plan, draft=replace(draft, zero=draft.zero + SECOND // 5))
    line.finish()
    assert (line.spans(0)[1][1], line.spans(1)[0][1]) == (3, 3.2)


def test_a_search_that_only_follows_a_slip_gives_way_to_the_line(bench, monkeypatch):
    work = 'orders = [{ product = "long", quantity = 9 }, { product = "short", quantity = 9 }]\n'
    line = bench(TWO_MACHINES + work + 'changeovers = [{ machine = "*", from = "*", to = "*", time = 1 }]')
    line.until(lambda status: status.state == "running")
    asked, problem = [], Search.problem
    monkeypatch.setattr(Search, "problem", lambda search: asked.append(search) or problem(search))
    line.floor.plcs[0].slowness = 1.4
    line.until(lambda _: asked)
    assert all(search.background for search in asked)
    asked.clear()
    line.add_window("drill", from_now(5, 8))
    assert not asked[0].background


def test_the_others_go_on_as_far_as_the_buffer_allows_while_one_is_in_fault(bench):
    line = bench(
        TWO_MACHINES.replace('"saw" }', '"saw", buffer = 1 }')
        + 'orders = [{ product = "short", quantity = 4 }]'
    )
    line.floor.plcs[1].fault(42)
    status = line.run(20)
    assert (status.machines[0].finished, status.machines[0].waiting_for) == (
        2,
        "the buffer before drill is full",
    )
    assert [alarm.message for alarm in status.alarms] == ["drill: its PLC reports fault 42"]
    assert status.makespan > 20 * SECOND
    line.floor.plcs[1].resume()
    assert line.finish().parts_done == 4


def test_no_buffer_and_a_slow_last_machine_neither_jam_nor_deadlock(bench):
    line = bench(
        TWO_MACHINES.replace('"saw" }', '"saw", buffer = 0, transfer = 0.5 }')
        + 'orders = [{ product = "short", quantity = 3 }, { product = "long", quantity = 2 }]'
    )
    line.floor.plcs[1].slowness = 1.7
    assert line.finish().parts_done == 5


def test_a_time_of_zero_sends_no_command(bench):
    line = bench(TWO_MACHINES.replace("[1, 2]", "[0, 2]") + 'orders = [{ product = "short", quantity = 2 }]')
    line.finish()
    assert (line.spans(0), line.spans(1)) == ([], [(1, 0, 2), (2, 2, 4)])


def test_the_first_changeover_after_a_restart_counts(bench):
    text = TWO_MACHINES + 'changeovers = [{ machine = "saw", from = "short", to = "long", time = 5 }]\n'
    line = bench(text + 'orders = [{ product = "short", quantity = 1, id = "A" }]')
    line.finish()
    line.restart()
    line.reload(text + 'orders = [{ product = "long", quantity = 1, id = "B" }]')
    assert line.status.makespan / SECOND == pytest.approx(line.time + 9)


def test_a_planner_that_never_answers_does_not_stop_the_line(bench):
    line = bench(
        TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }, { product = "short", quantity = 2 }]'
    )
    line.until(lambda status: status.machines[0].job)
    line.planner_works = False
    line.add_window("saw", from_now(0, 5))
    assert line.finish().parts_done == 4


def test_a_stream_of_orders_keeps_the_first_machine_waiting_only_once(bench):
    line = bench(TWO_MACHINES + 'changeovers = [{ machine = "*", from = "*", to = "*", time = 1 }]')
    line.run(1)
    line.planner_works, began = False, line.now
    for number in range(80):
        for product in ("short", "long"):
            line.do(orders.place, Order(product, 2, f"{product} {number}"))
        line.run(0.1)
    starts = [operation.start for operation in line.floor.operations if operation.machine == 0]
    assert len(starts) > 3
    assert starts[0] - began <= 0.7 * SECOND


def test_a_hold_lets_running_operations_finish_and_outlasts_a_restart(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }]')
    line.until(lambda status: status.machines[0].job)
    line.do(line_commands.hold)
    line.run(4)
    line.restart()
    assert (line.run(4).state, line.spans(0), line.spans(1)) == ("held", [(1, 0, 3)], [])
    line.do(line_commands.resume)
    assert line.finish().parts_done == 2


def test_a_step_of_the_wall_clock_moves_daily_windows_and_nothing_else(bench):
    line = bench(
        TWO_MACHINES
        + 'orders = [{ product = "long", quantity = 2 }]\n'
        + 'maintenance = [{ machine = "drill", start = "09:00", end = "09:00:10" }]'
    )
    line.until(lambda status: status.now and status.now >= SECOND)
    line.skew = 3600 * SECOND
    line.finish()
    assert line.spans(0) == [(1, 0, 3), (2, 3, 6)]
    assert 9.5 < line.spans(1)[0][1] <= 10


def test_a_retiming_from_before_time_zero_is_not_put_in_force_after_it(bench):
    line = bench(
        TWO_MACHINES + 'orders = [{ product = "long", quantity = 2 }, { product = "short", quantity = 1 }]'
    )
    line.cut = {0}
    line.run(5)
    maintenance.apply(line.core, line.adding("saw", after_zero(0, 6)), "test", line.now)
    (late,) = (effect for effect in line.core.outbox.take_effects() if isinstance(effect, Retime))
    line.cut = set()
    line.until(lambda status: status.zero)
    line.core.replanner.retimed(late, retime(late.given), line.now)
    line.finish()
    assert line.spans(0)[0][1] == 6


def test_the_cost_of_a_window_leaves_out_the_time_for_which_the_line_has_stood(bench):
    line = bench(TWO_MACHINES + 'orders = [{ product = "long", quantity = 1 }]')
    line.do(line_commands.hold)
    line.run(10)
    assert not line.core.replanner.is_true(line.now)
    (before,) = retime(line.core.replanner.observed(line.now))
    line.add_window("saw", from_now(100, 200))
    assert line.status.makespan == before.makespan
