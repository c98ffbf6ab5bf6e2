import pickle
from dataclasses import replace

from supervisor.model.alarms import Alarm
from supervisor.model.ticks import SECOND
from supervisor.monitoring.board import Board
from supervisor.monitoring.events import LineEvent, events_since
from supervisor.monitoring.feed import Update, frame, plan_pieces
from tests.monitoring.rig import board_showing
from tests.monitoring.scenes import AWKWARD, ZERO, enim, long_shift, two_presses


def happened(before, after):
    return [(event.kind, event.machine, event.job) for event in events_since(before.status, after)]


def test_each_finished_part_is_named_even_when_two_come_in_one_snapshot():
    line = enim()
    assert happened(line.at(1), line.at(15)) == []
    assert happened(line.at(15), line.at(19)) == [
        ("part_finished", "packaging", "blue-1"),
        ("part_finished", "packaging", "green-1"),
    ]


def test_parts_made_before_a_restart_do_not_finish_again():
    line = enim()
    starting = line.at(0, plan_revision=0, makespan=None)
    assert happened(starting, line.at(19, totals={"parts": 0})) == [("new_plan", None, None)]


def test_an_alarm_is_announced_when_it_appears_and_not_when_it_is_reworded():
    line, alarm = enim(), Alarm("link_down", "no answer for 3 s", "assembly")
    lost, still = line.at(1, alarms=(alarm,)), line.at(2, alarms=(replace(alarm, cause="refused"),))
    assert happened(line.at(0), lost) == [("link_down", "assembly", None)]
    assert happened(lost, still) == happened(still, line.at(3)) == []


async def test_a_large_plan_arrives_whole_in_small_frames():
    snapshot, board = long_shift(5000, machines=20).at(0), Board()
    frames = [frame(piece) for piece in plan_pieces(snapshot)]
    assert max(map(len, frames)) < 128_000
    for sent in frames:
        assert board.plan.timetable.parts == ()
        await board.take(pickle.loads(sent[4:]))
    assert (board.plan.timetable, board.plan.windows) == (snapshot.schedule, snapshot.windows)


async def test_stages_orders_and_slots_arrive():
    snapshot = two_presses()
    plan = (await board_showing(snapshot)).plan
    assert (plan.timetable, plan.orders, plan.stage_of) == (snapshot.schedule, snapshot.orders, (0, 0, 1))
    assert plan.order_ends == {AWKWARD: ZERO + 8 * SECOND}


async def test_a_new_plan_is_announced_once_it_can_be_read_but_a_fault_at_once():
    snapshot, board, heard = enim().at(1, plan_revision=2), Board(), []

    async def listen(events):
        heard.extend((event.kind, board.plan.revision) for event in events)

    board.on_change = listen
    await board.take(Update(snapshot.status, (LineEvent("new_plan", "", 2), LineEvent("fault", "", 2)), 0))
    for piece in plan_pieces(snapshot):
        await board.take(piece)
    await board.take(Update(snapshot.status, (), 0))
    assert heard == [("fault", -1), ("new_plan", 2)]
