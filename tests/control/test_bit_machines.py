"""A machine with a start bit and a busy bit, after a saw that has the handshake block."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.model.ticks import MILLISECOND, SECOND

PLACES = {
    "done": "discrete 1",
    "ready": "discrete 2",
    "fault": "discrete 3",
    "reject": "discrete 4",
    "count": "input 0",
    "recipe": "0",
    "job": "1",
}


def plant(signals, keys='start_on = "edge"', quantity=3):
    rows = "".join(f'{name} = "{PLACES[name]}"\n' for name in signals.split())
    return f"""
products = [{{ name = "lid", times = [1, 3] }}]
orders = [{{ product = "lid", quantity = {quantity} }}]
[[machines]]
name = "saw"
modbus = {{ host = "127.0.0.1", port = 1502, reject = true }}
[[machines]]
name = "press"
[machines.modbus]
host = "127.0.0.1"
handshake = "bits"
numbering = "from_0"
{keys}
[machines.modbus.registers]
start = "coil 0"
busy = "discrete 0"
{rows}"""


HELD, LEVEL = 'start_on = "edge"\nstart_held = true', 'start_on = "level"'


def pressing(bench, *wiring):
    line = bench(plant(*wiring))
    line.until(lambda status: status.machines[1].job)
    line.run(0.5)
    return line, line.floor.plcs[1]


def cut_for(line, seconds):
    line.cut = {1}
    line.run(seconds)
    line.cut = set()


def doubt(line):
    line.until(lambda status: status.in_doubt, 10)
    return line.alarms()["in_doubt"]


@pytest.mark.parametrize(
    ("wiring", "habits"),
    [
        ([""], {}),
        (["done"], {}),
        (["done"], {"done_pulse": MILLISECOND}),
        (["done"], {"done_pulse": 300 * MILLISECOND}),
        (["done", HELD], {}),
        (["done count job recipe", HELD], {"short_busy": True}),
        (["count"], {"short_busy": True}),
        (["count"], {"top": 99, "count": 98}),
        (["count"], {"count": 65534, "short_busy": True}),
        (["count", LEVEL], {}),
    ],
    ids=str,
)
def test_each_habit_makes_each_part_once_and_loses_little_time(bench, wiring, habits):
    line = bench(plant(*wiring))
    vars(line.floor.plcs[1]).update(habits)
    status = line.finish()
    assert (len(line.spans(1)), status.totals["doubts"], status.machines[1].protocol) == (3, 0, "bits")
    assert line.time < 11
    line.run(0.1)
    assert not line.floor.plcs[1].inputs["start"]


@pytest.mark.parametrize(("wiring", "high"), [(["done"], 0), (["done", HELD], 1)])
def test_start_falls_once_busy_is_seen_unless_it_is_held(bench, wiring, high):
    assert pressing(bench, *wiring)[1].inputs["start"] == high


@pytest.mark.parametrize("wiring", [["count"], ["done", HELD], ["done"]], ids=str)
def test_an_end_in_a_crash_is_read_back_from_what_it_left(bench, wiring):
    line, _ = pressing(bench, *wiring)
    cut_for(line, 4)
    line.restart()
    assert (line.finish().totals["doubts"], len(line.spans(1))) == (0, 3)


def test_with_busy_alone_an_unseen_end_is_a_doubt_and_a_gap_in_mid_run_is_none(bench):
    line, _ = pressing(bench, "")
    cut_for(line, 1)
    line.until(lambda status: status.machines[1].job == "lid-2")
    cut_for(line, 4)
    assert "is in doubt: the machine stopped while nobody watched" in doubt(line)
    line.do(rulings.resolve, "lid-2", "done")
    line.finish()
    assert len(line.spans(1)) == 3


def test_with_busy_alone_a_busy_shorter_than_a_poll_is_a_doubt(bench):
    line = bench(plant(""))
    line.floor.plcs[1].short_busy = True
    assert "`busy` was never seen" in doubt(line)
    line.run(10)
    assert len(line.spans(1)) == 1


@pytest.mark.parametrize("wiring", [["count"], ["done", HELD]], ids=str)
def test_a_start_that_is_not_taken_is_withdrawn_and_raises_an_alarm(bench, wiring):
    line = bench(plant(*wiring))
    press = line.floor.plcs[1]
    press.deaf = True
    line.until(lambda _: "takes no start" in line.alarms().get("not_accepted", ""), 12)
    assert sum("is withdrawn" in sentence for sentence in line.told) == 3
    line.do(line_commands.hold)
    line.run(3)
    assert not press.inputs["start"]
    press.deaf = False
    line.do(line_commands.resume)
    assert (line.finish().alarms, len(line.spans(1))) == ((), 3)


def test_a_machine_that_was_failed_over_for_taking_no_start_gets_another_try(bench):
    text = plant("count", quantity=12).replace("[1, 3]", "[1, 40, 40]")
    text = text.replace('name = "press"', 'name = "press 1"\nstage = "press"')
    line = bench(f'overtaking = true\nfailover = 2\n{text}[[machines]]\nname = "press 2"\nstage = "press"')
    line.floor.plcs[1].deaf = True
    line.until(lambda status: status.machines[1].failed_over)
    line.run(5)
    line.floor.plcs[1].deaf = False
    line.now += 5 * 60 * SECOND
    line.until(lambda status: status.machines[1].job, 60)


@pytest.mark.parametrize("short", [False, True])
def test_a_machine_that_starts_by_itself_gets_attention(bench, short):
    line = bench(plant("count"))
    line.finish()
    line.floor.plcs[1].short_busy = short
    line.floor.plcs[1].press_start()
    assert line.run(2).state == "attention"
    assert "started by itself" in line.alarms()["unexpected_start"]
    line.until(lambda status: status.state == "finished", 10)


def test_a_part_that_waited_at_a_machine_which_starts_by_itself_is_in_doubt(bench):
    line, press = pressing(bench, "count")
    line.do(line_commands.hold)
    line.run(5)
    press.press_start()
    assert doubt(line).startswith("press: lid-2")
    line.run(4)
    line.do(rulings.resolve, "lid-2", "done")
    line.do(line_commands.resume)
    assert (line.finish().parts_done, len(line.spans(1))) == (3, 3)


def test_count_reveals_a_level_that_was_left_high(bench):
    line = bench(plant("count", LEVEL))
    line.until(lambda _: line.floor.plcs[1].inputs["start"])
    cut_for(line, 4)
    assert "`count` went from 0 to 2, as if it ran more than once" in doubt(line)


def test_a_count_that_looks_like_bcd_is_named(bench):
    line = bench(plant("count"))
    press = line.floor.plcs[1]
    press.count = 0x19
    line.until(lambda _: press.busy)
    press.count = 0x1F
    assert "from 25 to 32, as if it ran more than once, or counts in BCD" in doubt(line)


def test_a_count_that_is_reset_is_followed_while_it_is_watched_and_else_a_doubt(bench):
    line = bench(plant("count"))
    press = line.floor.plcs[1]
    press.count = 40
    line.until(lambda status: status.machines[1].job)
    press.count = 0
    line.until(lambda status: status.machines[1].job == "lid-3")
    press.count = 0
    cut_for(line, 4)
    assert "`count` went from 2 to 1, as if it was reset" in doubt(line)


@pytest.mark.parametrize("wiring", [["fault"], ["fault count"], ["fault done", HELD]], ids=str)
def test_an_aborted_operation_is_a_doubt_and_a_resumed_one_is_not(bench, wiring):
    line, press = pressing(bench, *wiring)
    press.fault(17)
    assert line.run(3).machines[1].fault_code == 17
    press.resume()
    line.until(lambda status: status.machines[1].job == "lid-2")
    press.fault()
    line.run(1)
    press.abort(line.now)
    assert "is in doubt: the machine stopped with a fault" in doubt(line)
    line.do(rulings.resolve, "lid-2", "repeat")
    assert (line.finish().parts_done, len(line.spans(1))) == (3, 4)


def test_a_cold_restart_before_the_start_was_seen_shows_in_the_recipe(bench):
    line = bench(plant("count recipe"))
    line.until(lambda _: line.floor.plcs[1].busy)
    line.floor.plcs[1].cold_restart(line.now)
    line.restart()
    assert "as after a cold restart" in doubt(line)


def test_a_machine_that_is_not_ready_is_not_started(bench):
    line = bench(plant("ready"))
    line.floor.plcs[1].ready = False
    line.until(lambda _: line.floor.plcs[1].inputs["start"] or line.core.parts.reached(3))
    assert (line.status.machines[1].state, line.floor.plcs[1].inputs["start"]) == ("not_ready", 0)
    line.floor.plcs[1].ready = True
    line.finish()


@pytest.mark.parametrize("machine", [0, 1], ids=["counter", "bits"])
def test_a_reject_is_made_again_and_three_in_a_row_raise_an_alarm(bench, machine):
    line = bench(plant("count reject job recipe"))
    line.floor.plcs[machine].rejects_due = 3
    line.until(lambda _: "rejects" in line.alarms())
    status = line.finish()
    assert (status.parts_done, status.totals["rejects"], status.alarms) == (3, 3, ())
    assert (len(line.spans(0)), len(line.spans(1))) == (6, 6 if machine else 3)
    assert line.now - line.floor.operations[0].start < 25 * SECOND
