"""PLCs that do not show what was written to them, and PLCs whose watchdog clears it."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.model.ticks import MILLISECOND, SECOND
from tests.control.test_bit_machines import HELD, LEVEL, cut_for, doubt, plant

EDGE = 'start_on = "edge"'
UNREAD, REWRITE = "\nread_back.start = false", '\nrewrite_every = "100ms"'


def press_line(bench, signals, keys):
    """An order of 2. The press takes 3 s."""
    line = bench(plant(signals, keys, quantity=2))
    return line, line.floor.plcs[1]


def showing(plc, **shown):
    """These tags read as given, or as a function of the true reading, whatever was written."""
    true = plc.tags
    plc.tags = lambda: true()._replace(**{k: v(true()) if callable(v) else v for k, v in shown.items()})


def with_watchdog(line, machine, *, reads_feed):
    """Of 0.5 s."""
    plc, write, read = line.floor.plcs[machine], line.floor.plcs[machine].write, line.floor.plcs[machine].tags
    plc.watchdog, plc.reads_feed = 500 * MILLISECOND, reads_feed
    plc.write = lambda values: (plc.hear(line.now, write=True), write(values))
    plc.tags = lambda: (plc.hear(line.now, write=False), read())[1]


def refusal(line):
    line.until(lambda _: "not_accepted" in line.alarms(), 15)
    return line.alarms()["not_accepted"]


@pytest.mark.parametrize("wiring", [["count", LEVEL], ["", LEVEL], ["count", EDGE], ["done", HELD]], ids=str)
def test_a_start_that_does_not_read_back_is_lowered_and_named_and_the_last_one_there(bench, wiring):
    line, press = press_line(bench, *wiring)
    showing(press, start=0)
    assert "`start` was written as 1, but reads back as 0" in refusal(line)
    status = line.run(10)
    assert (len(line.spans(1)), press.inputs["start"], status.parts_done) == (1, 0, 1)
    line.write("line.toml", plant(wiring[0], wiring[1] + UNREAD, quantity=2))
    line.restart()
    assert (line.finish().totals["doubts"], len(line.spans(1))) == (0, 2)


@pytest.mark.parametrize(("start", "cycles"), [(1, 0), (lambda true: true.busy, 1)], ids=["high", "busy"])
def test_so_is_one_whose_place_reads_another_input(bench, start, cycles):
    line, press = press_line(bench, "count", LEVEL)
    showing(press, start=start)
    assert "`start` was written as 0, but reads back as 1" in refusal(line)
    line.run(5)
    assert (len(line.spans(1)), press.inputs["start"], line.core.dispatcher.is_settled) == (cycles, 0, True)


def test_the_alarm_stays_when_a_partner_has_taken_its_work(bench):
    text = plant("count", quantity=4).replace("[1, 3]", "[1, 3, 3]")
    text = text.replace('name = "press"', 'name = "press 1"\nstage = "press"')
    line = bench(f'overtaking = true\nfailover = 2\n{text}[[machines]]\nname = "press 2"\nstage = "press"')
    showing(line.floor.plcs[1], start=0)
    line.until(lambda status: status.parts_done == 4)
    assert line.status.machines[1].failed_over
    assert "reads back as 0" in line.alarms().get("not_accepted", "")


def test_a_stop_waits_for_such_a_start_to_fall(bench):
    line, press = press_line(bench, "count", LEVEL)
    showing(press, start=0)
    press.deaf = True
    line.until(lambda _: press.inputs["start"])
    line.run(0.04)
    line.core.stop(line.now)
    assert not line.core.dispatcher.is_settled
    line.run(0.2)
    assert (press.inputs["start"], line.core.dispatcher.is_settled) == (0, True)


def test_such_a_start_is_lowered_after_a_crash_and_on_a_held_line(bench):
    line, press = press_line(bench, "count", LEVEL)
    showing(press, start=0)
    line.until(lambda _: press.inputs["start"])
    line.do(line_commands.hold)
    line.restart()
    line.run(8)
    assert (len(line.spans(1)), press.inputs["start"]) == (1, 0)


@pytest.mark.parametrize("tag", ["recipe", "job"])
def test_a_number_that_does_not_read_back_starts_nothing_until_the_file_says_so(bench, tag):
    line, press = press_line(bench, f"count {tag}", EDGE)
    showing(press, **{tag: 0})
    assert f"`{tag}` was written as 1, but reads back as 0" in refusal(line)
    assert line.spans(1) == []
    line.write("line.toml", plant(f"count {tag}", f"{EDGE}\nread_back.{tag} = false", quantity=2))
    line.restart()
    assert (line.finish().totals["doubts"], len(line.spans(1))) == (0, 2)


def test_a_counter_handshake_that_does_not_read_back_is_named_and_puts_no_part_in_doubt(bench):
    line, _ = press_line(bench, "count", EDGE)
    showing(line.floor.plcs[0], job=0, recipe=0, command=0, heartbeat=0)
    assert "saw: `job` was written as 1, but reads back as 0" in refusal(line)
    assert (line.spans(0), line.status.totals["doubts"]) == ([], 0)


def test_a_plc_that_clears_the_heartbeat_itself_is_still_driven(bench):
    line, _ = press_line(bench, "count", EDGE)
    showing(line.floor.plcs[0], heartbeat=0)
    line.until(lambda _: line.spans(0), 3)


def cut_after_the_start(bench, signals, keys, seconds):
    line, press = press_line(bench, signals, keys)
    with_watchdog(line, 1, reads_feed=True)
    line.until(lambda _: press.inputs["start"])
    cut_for(line, seconds)
    return line


@pytest.mark.parametrize("crash", [False, True])
def test_a_held_start_that_a_watchdog_cleared_in_a_break_is_a_doubt(bench, crash):
    line = cut_after_the_start(bench, "done", HELD, 4)
    if crash:
        line.restart()
    assert "`start` is not seen high" in doubt(line)
    line.do(rulings.resolve, "lid-1", "done")
    assert (line.finish().parts_done, len(line.spans(1))) == (2, 2)


def test_a_count_settles_it(bench):
    line = cut_after_the_start(bench, "done count", HELD, 4)
    assert (line.finish().totals["doubts"], len(line.spans(1))) == (0, 2)


def test_a_level_that_a_watchdog_lowered_may_have_repeated(bench):
    line, press = press_line(bench, "", LEVEL)
    with_watchdog(line, 1, reads_feed=True)
    press.watchdog = 3500 * MILLISECOND
    line.until(lambda _: press.inputs["start"])
    cut_for(line, 4)
    assert len(line.spans(1)) == 2
    assert "may have run more than once" in doubt(line)


def test_a_verdict_that_a_watchdog_may_have_cleared_is_not_blamed_on_the_count(bench):
    assert "its watchdog has cleared them" in doubt(
        cut_after_the_start(bench, "count reject recipe", EDGE, 4)
    )


def test_a_watchdog_on_writes_is_named_in_the_doubt(bench):
    line, _ = press_line(bench, "done", HELD)
    with_watchdog(line, 1, reads_feed=False)
    assert "`rewrite_every`" in doubt(line)


@pytest.mark.parametrize(
    "wiring", [["done recipe", HELD], ["done", HELD + UNREAD], ["recipe", EDGE]], ids=str
)
def test_rewriting_feeds_it_at_work_and_at_rest(bench, wiring):
    line, press = press_line(bench, wiring[0], wiring[1] + REWRITE)
    with_watchdog(line, 1, reads_feed=False)
    assert (line.finish().totals["doubts"], len(line.spans(1))) == (0, 2)
    line.run(2)
    assert (press.inputs["start"], press.inputs["recipe"]) == (0, "recipe" in wiring[0])


@pytest.mark.parametrize("keys", [HELD, HELD + UNREAD], ids=["read back", "unread"])
@pytest.mark.parametrize("pause", ["cut", "frozen"])
def test_a_rewrite_never_raises_a_start_that_has_fallen(bench, keys, pause):
    line, press = press_line(bench, "done", keys + REWRITE)
    with_watchdog(line, 1, reads_feed=False)
    line.until(lambda _: press.inputs["start"])
    if pause == "cut":
        cut_for(line, 4)
    else:
        line.now += 4 * SECOND
        line.floor.scan(line.now)
        assert line.core.next_write(1, line.now) is None
    assert "`start` is not seen high" in doubt(line)
    assert len(line.spans(1)) == 1


@pytest.mark.parametrize("reads_feed", [False, True])
def test_the_counter_handshake_needs_no_setting_for_either_watchdog(bench, reads_feed):
    line, _ = press_line(bench, "count", EDGE)
    with_watchdog(line, 0, reads_feed=reads_feed)
    line.until(lambda _: line.floor.plcs[0].busy)
    line.cut = {0}
    line.run(2)
    assert line.floor.plcs[0].inputs["job"] == 0
    line.cut = set()
    assert (line.finish().totals["doubts"], len(line.spans(0))) == (0, 2)
