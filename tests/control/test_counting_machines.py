"""Lots on machines that are told a quantity, that run while a bit is high, or that people start."""

import json

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings

PLACES = {"start": "coil 0", "busy": "discrete 0", "count": "input 0", "scrap_count": "input 1"}
PLACES |= {"fault": "discrete 1", "recipe": 0, "job": 1}


def bits(signals, **keys):
    registers = {f"registers.{signal}": PLACES[signal] for signal in signals.split()}
    return {"handshake": "bits", "numbering": "from_0", **keys, **registers}


CYCLES = bits("start busy count recipe job", start_on="edge", counts="pieces")
QUANTITY = {"quantity": True}
HELD = bits("start busy count scrap_count fault recipe job", start_on="run")
BARE = bits("start count", start_on="run", counts="pieces")
WATCHED = bits("count scrap_count")


def plant(link, quantity=38, more=""):
    keys = "\n".join(f"modbus.{key} = {json.dumps(value)}" for key, value in link.items())
    return f"""
timezone = "Europe/Paris"
lot = "order"
orders = [{{ id = "A", product = "cap", quantity = {quantity} }}, {more}]
products = [{{ name = "cap", times = [1], per_cycle = [4] }}, {{ name = "lid", times = [1] }}]
[[machines]]
name = "press"
modbus.host = "127.0.0.1"
{keys}
"""


def pressing(bench, link, cycles=3, **order):
    line = bench(plant(link, **order))
    press = line.floor.plcs[0]
    line.until(lambda status: status.machines[0].job)
    if link is WATCHED:
        press.press_start(cycles + 1)
    line.until(lambda _: len(line.floor.operations) > cycles)
    return line, press


def finished(line):
    """The pieces of each part that is made."""
    line.finish()
    return [row.part.pieces for row in line.core.parts.finished]


def cycles(line):
    return sum(not cycle.aborted for cycle in line.floor.operations)


@pytest.mark.parametrize("link", [{}, CYCLES, QUANTITY], ids=["counter", "bits", "quantity"])
def test_a_commanded_machine_makes_its_lot_to_the_piece_through_a_restart_and_a_lost_link(bench, link):
    line, _ = pressing(bench, link)
    line.restart()
    line.run(2.3)
    line.cut = {0}
    line.run(2)
    line.cut = set()
    assert (finished(line), cycles(line)) == ([38], 10)


@pytest.mark.parametrize(("link", "pieces"), [(HELD, 42), (BARE, 44)], ids=["cycles", "pieces"])
def test_a_held_start_falls_at_the_lots_count_and_the_cycle_under_way_goes_with_it(bench, link, pieces):
    line, press = pressing(bench, link)
    line.restart()
    assert (finished(line), cycles(line), press.inputs["start"]) == ([pieces], 11, 0)
    assert line.alarms() == {}


@pytest.mark.parametrize("link", [QUANTITY, HELD, BARE], ids=["quantity", "held", "bare"])
def test_a_lot_stands_still_for_a_window_and_goes_on(bench, link):
    line = bench(plant(link) + '[[maintenance]]\nmachine = "press"\nstart = 5.5\nend = 12\n')
    assert finished(line)[0] >= 38
    spans = [span[1:] for span in line.spans(0)]
    assert [span for span in spans if span[0] < 12 and span[1] > 5.6] == []
    assert spans[4][1] < 5.6 and spans[5][0] < 12.3


def test_the_pieces_of_a_quantity_that_are_not_good_are_made_again(bench):
    line, press = pressing(bench, QUANTITY)
    press.rejects_due = 2
    assert finished(line) == [30, 8]


def test_a_cold_restart_in_a_quantity_is_a_doubt_and_a_repeat_makes_only_the_rest(bench):
    line, press = pressing(bench, QUANTITY)
    line.run(0.2)
    press.cold_restart(line.now)
    line.until(lambda status: status.in_doubt)
    assert "so it has made between 12 and 38 pieces" in line.alarms()["in_doubt"]
    line.do(rulings.resolve, "1", "repeat")
    assert (finished(line), cycles(line)) == ([38], 10)


def test_more_good_pieces_than_the_quantity_are_a_doubt(bench):
    line, press = pressing(bench, QUANTITY)
    press.good += 100
    line.until(lambda status: status.in_doubt)
    assert "reports `good` as 138, but `quantity` was 38" in line.alarms()["in_doubt"]


def test_a_held_start_falls_for_a_hold_and_for_a_daemon_that_stops(bench):
    line, press = pressing(bench, HELD)
    line.do(line_commands.hold)
    line.run(4)
    assert (cycles(line), press.busy) == (4, False)
    line.do(line_commands.resume)
    line.until(lambda _: press.busy)
    line.core.stop(line.now)
    assert not line.core.dispatcher.is_settled
    line.run(0.1)
    assert line.core.dispatcher.is_settled and not press.inputs["start"]


def test_a_held_start_that_a_watchdog_has_cleared_rises_again_only_with_its_recipe(bench):
    line, press = pressing(bench, HELD)
    press.inputs = dict.fromkeys(press.inputs, 0)
    assert finished(line) == [42]
    assert {(cycle.job, cycle.recipe) for cycle in line.floor.operations} == {(1, 1)}


def test_a_machine_that_ignores_its_held_start_raises_an_alarm(bench):
    line = bench(plant(HELD))
    line.floor.plcs[0].deaf = True
    line.until(lambda status: status.alarms)
    assert "`start` is high, but it does not run" in line.alarms()["not_accepted"]


def test_a_watched_machine_is_never_written_to_and_its_scrap_is_made_again(bench):
    line, press = pressing(bench, WATCHED, quantity=40)
    press.write = None
    press.rejects_due = 1
    line.restart()
    press.press_start(7)
    assert finished(line) == [36, 4]


def test_a_reset_that_nobody_saw_is_a_doubt_whose_numbers_follow_the_count(bench):
    line, press = pressing(bench, WATCHED)
    line.run(1.5)
    line.cut = {0}
    press.count = 0
    press.press_start(2)
    line.run(3)
    line.cut = set()
    line.until(lambda status: status.in_doubt)
    assert "`count` went from 4 to 2 while nobody watched" in line.alarms()["in_doubt"]
    assert "between 24 and 38 pieces" in line.alarms()["in_doubt"]
    press.press_start()
    line.run(3.5)
    assert "between 28 and 42 pieces" in line.alarms()["in_doubt"]
    line.do(rulings.resolve, "1", "repeat")
    line.run(0.5)
    press.press_start(3)
    assert finished(line) == [38]


def test_another_counter_after_a_restart_is_a_doubt_and_no_surplus(bench):
    line, press = pressing(bench, WATCHED)
    line.run(3.5)
    press.count = 40004
    line.restart()
    line.until(lambda status: status.in_doubt)
    assert "between 16 and 160016 pieces" in line.alarms()["in_doubt"]


def test_counts_without_an_operation_raise_an_alarm_outlast_a_restart_and_go_to_the_next(bench):
    line = bench(plant(WATCHED))
    line.do(line_commands.hold)
    line.run(1)
    press = line.floor.plcs[0]
    press.press_start(3)
    line.run(6)
    line.restart()
    line.run(0.2)
    assert "its count has risen by 3 while no operation was open" in line.alarms()["unclaimed"]
    line.do(line_commands.resume)
    press.press_start(7)
    assert (finished(line), line.alarms()) == ([38], {})


def test_counts_that_would_make_up_a_whole_lot_of_another_product_are_a_doubt(bench):
    line = bench(plant(WATCHED, quantity=4))
    line.do(line_commands.hold)
    line.run(1)
    line.floor.plcs[0].press_start(2)
    line.run(3)
    line.do(line_commands.resume)
    line.until(lambda status: status.in_doubt)
    assert "before this one was open, so it has made between 0 and 8 pieces" in line.alarms()["in_doubt"]


def test_a_lot_that_is_scrapped_leaves_a_watched_machine_for_its_replacement(bench):
    line, press = pressing(bench, WATCHED)
    line.run(1.5)
    line.do(rulings.resolve, "1", "scrap")
    line.run(1)
    press.press_start(10)
    assert finished(line) == [38]


@pytest.mark.parametrize("quantity", [36, 50])
def test_a_lot_keeps_its_size_once_only_a_cycle_that_is_not_full_is_left(bench, quantity):
    line, press = pressing(bench, WATCHED, cycles=8)
    line.run(5)
    line.reload(plant(WATCHED, quantity))
    press.press_start(1)
    line.until(lambda status: status.parts_done)
    assert [row.part.pieces for row in line.core.parts.finished] == [38]


@pytest.mark.parametrize(
    ("quantity", "is_cut_off", "pieces"), [(14, False, 16), (22, False, 22), (22, True, 24)]
)
def test_a_lot_is_not_cut_in_a_cycle_that_may_be_under_way(bench, quantity, is_cut_off, pieces):
    line, _ = pressing(bench, WATCHED, cycles=2)
    line.run(5)
    line.cut = {0} if is_cut_off else set()
    line.run(1)
    line.reload(plant(WATCHED, quantity))
    assert [row.part.pieces for row in line.core.parts.on_line.values()] == [pieces]
