"""What the tags cannot settle is left to a person."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.control.refusals import NotFoundError, NotNowError
from supervisor.model.ticks import SECOND
from tests.control.bench import TWO_MACHINES

TWO_PARTS = TWO_MACHINES + 'orders = [{ product = "long", quantity = 2, id = "WO-7" }]'


def in_doubt(bench):
    line = bench(TWO_PARTS)
    line.until(lambda status: status.machines[0].job)
    line.floor.plcs[0].cold_restart(line.now)
    line.until(lambda status: status.in_doubt)
    return line


def jobs(line, machine):
    return [job for job, _, _ in line.spans(machine)]


def test_a_cold_restart_during_the_very_first_command_is_a_doubt_that_outlasts_a_crash(bench):
    line = bench(TWO_PARTS)
    line.until(lambda _: line.floor.operations)
    assert line.status.machines[0].started == 0
    line.floor.plcs[0].cold_restart(line.now)
    line.until(lambda status: status.in_doubt)
    line.restart()
    status = line.run(10)
    assert (status.state, status.in_doubt, jobs(line, 0)) == ("attention", ("long-1",), [1])
    assert "long-1 (number 1, order WO-7) is in doubt" in status.alarms[0].message
    assert "cold restart" in status.alarms[0].message


@pytest.mark.parametrize(
    ("ruling", "on_saw", "on_drill"),
    [("done", [1, 2], [1, 2]), ("repeat", [1, 1, 2], [1, 2]), ("scrap", [1, 2, 3], [2, 3])],
)
def test_each_ruling_lets_the_line_finish_even_after_a_crash(bench, ruling, on_saw, on_drill):
    line = in_doubt(bench)
    line.do(rulings.resolve, "long-1", ruling)
    line.serve()
    line.restart()
    assert line.finish().parts_done == 2
    assert (jobs(line, 0), jobs(line, 1)) == (on_saw, on_drill)


def test_an_aborted_operation_is_a_doubt_and_a_resumed_one_is_not(bench):
    line = bench(TWO_PARTS)
    saw = line.floor.plcs[0]
    line.until(lambda status: status.machines[0].job)
    saw.fault()
    line.run(1)
    saw.resume()
    line.until(lambda status: status.machines[0].job == "long-2")
    saw.abort(line.now)
    status = line.until(lambda status: status.in_doubt)
    assert status.in_doubt == ("long-2",)
    assert "went idle without finishing" in status.machines[0].waiting_for


def test_a_part_can_be_scrapped_while_it_runs(bench):
    line = bench(TWO_PARTS)
    line.until(lambda status: status.machines[0].job)
    answer = line.do(rulings.resolve, "1", "scrap")
    assert (
        answer == "long-1 (number 1, order WO-7) is scrapped, and long-3 (number 3, order WO-7) replaces it"
    )
    line.finish()
    assert (line.spans(0)[:2], jobs(line, 1)) == ([(1, 0, 3), (2, 3, 6)], [2, 3])


def command_unheard_of(line, machine):
    """The PLC takes a command, and the link breaks before that is read."""
    line.until(lambda _: line.floor.plcs[machine].busy)
    line.cut.add(machine)


def test_a_scrapped_part_keeps_its_buffer_place_while_its_command_is_open(bench):
    line = bench(TWO_PARTS.replace('"saw"', '"saw", buffer = 0'))
    command_unheard_of(line, 1)
    line.do(rulings.resolve, "1", "scrap")
    status = line.run(2)
    assert (
        status.machines[0].waiting_for == "the buffer before drill may still hold job 1, which was scrapped"
    )
    assert jobs(line, 0) == [1]
    line.cut.clear()
    assert line.finish().parts_done == 2


@pytest.mark.parametrize("ours", [True, False], ids=["scrapped", "unasked"])
def test_a_start_outside_the_plan_still_costs_a_changeover(bench, ours):
    text = TWO_MACHINES + 'changeovers = [{ machine = "saw", from = "short", to = "long", time = 5 }]\n'
    if ours:
        line = bench(text + 'orders = [{ product = "short", quantity = 1, id = "A" }]')
        command_unheard_of(line, 0)
        line.reload(text)
        line.do(rulings.resolve, "1", "scrap")
        line.cut.clear()
    else:
        line = bench(text)
        line.run(1)
        line.floor.plcs[0].write({"job": 900, "recipe": 1, "command": 1})
    line.run(3)
    line.restart()
    line.reload(text + 'orders = [{ product = "long", quantity = 1, id = "B" }]')
    assert line.status.makespan / SECOND == pytest.approx(line.time + 9)


def test_only_a_part_in_doubt_can_be_declared_done(bench):
    line = bench(TWO_PARTS)
    line.until(lambda status: status.machines[0].job)
    with pytest.raises(NotNowError, match="is not in doubt"):
        line.do(rulings.resolve, "long-1", "done")
    with pytest.raises(NotNowError, match="has not started"):
        line.do(rulings.resolve, "long-2", "scrap")
    with pytest.raises(NotFoundError, match="no part 'long-9'"):
        line.do(rulings.resolve, "long-9", "scrap")


def test_a_start_that_nobody_asked_for_needs_attention_until_it_ends(bench):
    line = bench(TWO_PARTS)
    line.do(line_commands.hold)
    line.run(1)
    line.floor.plcs[0].write({"job": 900, "recipe": 2, "command": 1})
    line.floor.scan(line.now)
    status = line.until(lambda status: status.state == "attention")
    assert (status.alarms[0].kind, status.in_doubt) == ("unexpected_start", ())
    line.until(lambda status: status.state == "held")


def test_a_write_that_outlives_its_assumed_life_turns_into_doubt(bench):
    line = bench(TWO_PARTS)
    line.do(line_commands.hold)
    line.run(1)
    line.floor.plcs[0].write({"job": 2, "recipe": 2, "command": 1})
    line.floor.scan(line.now)
    assert line.until(lambda status: status.in_doubt).in_doubt == ("long-2",)
    with pytest.raises(NotNowError, match="still running"):
        line.do(rulings.resolve, "long-2", "done")
    line.run(3)
    line.do(rulings.resolve, "long-2", "done")
    line.do(line_commands.resume)
    line.finish()
    assert jobs(line, 0) == jobs(line, 1) == [2, 1]


def test_a_plc_that_takes_no_command_has_it_withdrawn_and_raises_an_alarm(bench):
    line = bench(TWO_PARTS)
    saw = line.floor.plcs[0]
    latch, saw.latch = saw.latch, lambda now: None
    status = line.until(lambda status: status.alarms)
    assert status.alarms[0].kind == "not_accepted"
    assert "saw: the command for long-1 (number 1, order WO-7) is withdrawn" in line.told
    saw.latch = latch
    assert line.finish().alarms == ()


def test_a_plc_whose_alive_stands_still_is_down_within_three_seconds(bench):
    line = bench(TWO_PARTS)
    line.until(lambda status: status.machines[0].job)
    line.floor.plcs[1].alive_every = 10**12
    status = line.until(lambda status: status.machines[1].link == "down", seconds=3)
    assert "`alive` tag has stopped" in status.machines[1].waiting_for


def test_a_first_step_that_is_to_be_repeated_is_no_new_part_to_a_drain(bench):
    line = bench(TWO_PARTS)
    line.until(lambda _: line.floor.operations)
    line.floor.plcs[0].cold_restart(line.now)
    line.until(lambda status: status.in_doubt)
    line.do(line_commands.drain)
    line.do(rulings.resolve, "long-1", "repeat")
    line.until(lambda status: status.state == "drained")
    assert (jobs(line, 0), jobs(line, 1)) == ([1, 1], [1])
