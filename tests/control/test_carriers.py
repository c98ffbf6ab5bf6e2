"""A cell with a crane and a rack, on the bench."""

import pytest

from supervisor.control.commands import by_hand, rulings
from supervisor.control.commands import line as line_commands
from supervisor.control.refusals import NotNowError
from supervisor.control.replanning.requests import Search
from supervisor.model.errors import InputError
from supervisor.model.ticks import SECOND
from tests.control.bench import Bench, from_now

LOAD, MC_1, MC_2, RACK, CRANE = range(5)
CELL = """
failover = "1s"
machines = [
  { name = "load", buffer = 0 },
  { name = "mc 1", stage = "mc", buffer = 0 },
  { name = "mc 2", stage = "mc", buffer = 0 },
  { name = "rack", store = 3, position = 11 },
]
products = [
  { name = "hub", route = [
    { at = "load", time = 0.4, recipe = 1 }, { at = "mc", time = 1.6, recipe = 2 },
    { at = "load", time = 0.4, recipe = 3 },
  ] },
]
orders = [{ id = "A", product = "hub", quantity = 4 }]

[[carriers]]
name = "crane"
serves = ["load", "mc 1", "mc 2", "rack"]
move = 0.3
travel = [[0, 0.2, 0.3, 0.1], [0.2, 0, 0.1, 0.2], [0.3, 0.1, 0, 0.2], [0.1, 0.2, 0.2, 0]]
"""
SECOND_CRANE = '[[carriers]]\nname = "hoist"\nserves = ["load", "mc 1", "mc 2"]\nmove = 0.6\n'


def cell(folder, text=CELL):
    """The planner is down, so the rule's plans are followed."""
    line = Bench(folder, text)
    line.planner_works = False
    search = next(effect for effect in line.core.outbox.effects if isinstance(effect, Search))
    line.core.replanner.search_failed(search, "it is down", line.now)
    return line


def carrying(line, source=None):
    def has_it(status):
        move = status.machines[CRANE].move
        return move and move.job and source in (None, move.source)

    return line.until(has_it).machines[CRANE].move


def lying(status, place, state):
    return next((part for part in status.machines[place].parts if part.state == state), None)


def finish(line, parts=4):
    line.finish()
    assert line.status.parts_done == parts and line.alarms().keys() <= {"planner"}


def test_the_crane_brings_each_part_and_the_status_shows_where_it_is(tmp_path):
    line = cell(tmp_path)
    move = carrying(line)
    assert move == ("hub-1", "load", "mc 1", 1, 2)
    assert [(p.job, p.state, p.next) for p in line.status.machines[CRANE].parts] == [
        ("hub-1", "moving", "mc 1")
    ]
    parked = lying(line.until(lambda status: lying(status, RACK, "waiting")), RACK, "waiting")
    assert parked.position == 11 and parked.next in ("load", "mc 1", "mc 2")
    finish(line)
    assert line.status.totals["moves"] == sum(bool(move.source) for move in line.floor.moves)
    assert len(line.floor.operations) == 12


def test_a_crash_at_any_moment_loses_no_part_and_makes_no_move_twice(tmp_path):
    line = cell(tmp_path)
    while line.status.state != "finished":
        line.run(0.73)
        line.restart()
    assert len(line.floor.operations) == 12 and line.status.totals["doubts"] == 0


@pytest.mark.parametrize("ruling", ["done", "repeat", "scrap"])
def test_a_move_in_doubt_keeps_both_places_until_a_person_says_where_the_part_is(tmp_path, ruling):
    line = cell(tmp_path)
    carrying(line)
    line.floor.plcs[CRANE].cold_restart(line.now)
    line.until(lambda status: status.in_doubt == ("hub-1",))
    assert "--done (mc 1), --repeat (load) or --scrap" in line.alarms()["in_doubt"]
    line.run(3)
    assert len(line.floor.operations) == 1
    if ruling == "scrap":
        line.floor.take_off(1)
    else:
        line.floor.put(1, MC_1 if ruling == "done" else LOAD)
    line.do(rulings.resolve, "hub-1", ruling)
    finish(line)


def test_nothing_is_moved_to_or_from_a_machine_that_is_offline_and_its_partner_takes_over(tmp_path):
    line = cell(tmp_path)
    line.until(lambda status: status.machines[MC_1].job)
    line.cut.add(MC_1)
    since = line.now
    line.until(lambda status: status.parts_done == 3)
    assert not [m for m in line.floor.moves if m.start > since and m.source and 2 in (m.source, m.target)]
    line.cut.clear()
    finish(line)


def test_a_second_carrier_does_the_work_of_one_that_has_failed(tmp_path):
    line = cell(tmp_path, CELL.replace("store = 3", "store = 1") + SECOND_CRANE)
    line.cut.add(CRANE)
    line.until(lambda status: status.parts_done == 4)
    assert {move.carrier for move in line.floor.moves} == {CRANE + 1}


def test_no_move_runs_in_the_window_of_a_machine_at_its_end(tmp_path):
    line = cell(tmp_path, CELL.replace('at = "mc"', 'at = "mc 1"'))
    line.until(lambda status: status.machines[LOAD].job)
    line.add_window("mc 1", from_now(0.5, 2))
    ends = line.now + 2 * SECOND
    finish(line)
    assert min(move.start for move in line.floor.moves if move.target == 2 and move.source) >= ends


def test_a_part_that_is_lifted_out_waits_while_the_others_are_made_and_goes_on_from_the_rack(tmp_path):
    line = cell(tmp_path)
    line.until(lambda status: status.machines[LOAD].job)
    with pytest.raises(NotNowError, match="is being worked on at load"):
        line.do(by_hand.moved, "hub-1", None, None)
    line.do(line_commands.hold)
    line.run(1)
    line.floor.put(1, None)
    assert "is lifted out" in line.do(by_hand.moved, "hub-1", None, None)
    line.do(line_commands.resume)
    line.until(lambda status: status.parts_done == 3)
    line.restart()
    assert "fms moved hub-1 --to PLACE" in line.alarms()["lifted_out"]
    with pytest.raises(InputError, match="free are 11, 12, 13"):
        line.do(by_hand.moved, "hub-1", RACK, None)
    line.floor.put(1, RACK, 2)
    line.do(by_hand.moved, "hub-1", RACK, 13)
    assert "nothing is changed" in line.do(by_hand.moved, "hub-1", RACK, 13)
    assert carrying(line, "rack").source_position == 13
    finish(line)


def test_a_part_cannot_be_said_to_be_where_another_is(tmp_path):
    line = cell(tmp_path)
    line.until(lambda status: status.machines[MC_1].job and status.machines[LOAD].job)
    line.do(line_commands.hold)
    line.run(1)
    with pytest.raises(NotNowError, match="mc 1 is full, with hub-1"):
        line.do(by_hand.moved, "hub-2", MC_1, None)


def test_a_forklifts_driver_confirms_each_run_and_a_second_tap_changes_nothing(tmp_path):
    line, names = cell(tmp_path, CELL + "[carriers.manual]\n"), ["load", "mc 1", "mc 2", "rack"]
    empty_runs = 0

    def confirm(move):
        return rulings.confirm(
            line.core, CRANE, move.job, False, "ada", line.now, to=names.index(move.target)
        )

    while line.status.state != "finished":
        move = line.until(lambda s: s.machines[CRANE].move or s.state == "finished").machines[CRANE].move
        if move is None:
            break
        if move.job:
            bay = move.target_position - 11 if move.target == "rack" else 0
            line.floor.put(int(move.job[4:]), names.index(move.target), bay)
        empty_runs += move.job is None
        assert "crane has made" in confirm(move).message
        line.run(0.1)
        assert "nothing is changed" in confirm(move).message
    assert empty_runs and len(line.floor.operations) == 12


def test_an_empty_run_that_waited_for_a_restart_is_not_overdue_when_it_begins(tmp_path):
    line = cell(tmp_path, CELL.replace("[0.2, 0, 0.1, 0.2]", "[1, 0, 0.1, 0.2]"))
    crane, write = line.floor.plcs[CRANE], line.floor.plcs[CRANE].write

    def die_before_an_empty_run(values):
        if values.get("command") and line.core.machines[CRANE].trip.source is None:
            raise InterruptedError
        write(values)

    crane.write = die_before_an_empty_run
    with pytest.raises(InterruptedError):
        line.finish()
    crane.write = write
    line.now += 60 * SECOND
    line.restart()
    runs, raised = len(line.floor.moves), set()
    line.until(
        lambda status: raised.update(a.kind for a in status.alarms) or len(line.floor.moves) > runs + 1
    )
    assert not line.floor.moves[runs].source and "overdue" not in raised
