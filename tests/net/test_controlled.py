import random
from dataclasses import replace

import pytest

from supervisor.model.schedule import serial
from supervisor.model.timing import schedule
from supervisor.net.controlled import ControlledNet
from supervisor.net.petri import Marking, play
from tests.lines import enim, problem_of, random_problem

WORKED_EXAMPLE = problem_of({"one": (3, 5), "two": (4, 2)}, [[(3, 6)], [(4, 8)]])


def test_the_worked_example_with_the_times_that_the_paper_prints():
    table_3 = serial(WORKED_EXAMPLE.parts, starts=((0, 8), (7, 13)), ends=((3, 13), (11, 15)))
    net = ControlledNet(WORKED_EXAMPLE.line, table_3).unfold()
    assert [net.place[place].delay for place in ("phi_1_2", "phi_2_2", "theta_1_1", "theta_2_1")] == [
        5,
        2,
        0,
        4,
    ]


def test_the_worked_example_with_the_earliest_times():
    net = ControlledNet(WORKED_EXAMPLE.line, schedule(WORKED_EXAMPLE, WORKED_EXAMPLE.parts)).unfold()
    delays = [net.place[place].delay for place in ("phi_1_2", "phi_2_2", "theta_1_1", "theta_2_1")]
    assert delays == [5, 3, 0, 3]


@pytest.mark.parametrize("under_way", [False, True])
def test_playing_the_net_alone_gives_exactly_the_plans_times(under_way):
    for seed in range(300):
        problem = random_problem(seed, max_parts=10, under_way=under_way)
        timetable = schedule(problem, random.Random(seed).sample(problem.parts, len(problem.parts)))
        net = ControlledNet(problem.line, timetable).unfold()
        firings = list(play(net))
        fired = {transition.label: at for at, transition in firings}
        assert len(firings) == len(fired) == len(net.transitions), seed
        assert all(place.delay >= 0 for place in net.places), seed
        for part, j, start, end in timetable.operations():
            machine = problem.line.machines[j].name
            assert fired[f"{part.id} starts on {machine}"] == start, seed
            assert fired[f"{part.id} ends on {machine}"] == end, seed


def test_a_full_buffer_holds_back_the_next_part_when_the_one_before_is_late():
    problem = problem_of({"a": (1, 1)}, quantities={"a": 2}, buffers=(0, None))
    net = ControlledNet(problem.line, schedule(problem, problem.parts)).unfold()
    late = replace(net, places=tuple(replace(p, delay=9) if p.id == "phi_1_2" else p for p in net.places))
    fired = {transition.id: at for at, transition in play(late)}
    assert fired["start_1_2"] == fired["start_2_1"] == 10


def test_a_start_cannot_fire_before_its_controller_allows():
    problem = enim()
    net = ControlledNet(problem.line, schedule(problem, problem.parts)).unfold()
    with pytest.raises(ValueError, match="red-1 starts on m1 is not enabled at 6"):
        Marking(net).fire(net.transitions[0], 6)
