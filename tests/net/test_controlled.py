import random
from dataclasses import replace
from itertools import pairwise

import pytest

from supervisor.net.exports.controlled import ControlledNet
from supervisor.net.exports.petri import TimedTokens, play
from supervisor.net.timed.timing import schedule
from tests.lines import enim, problem_of, random_choices, random_problem, real_problem, serial, wide_problem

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


def planned_at_random(under_way=False):
    """Serial lines, and lines with stages, overtaking, releases, slots and pauses."""
    for seed in range(200):
        rng = random.Random(seed)
        for problem in (
            random_problem(seed, max_parts=10, under_way=under_way),
            real_problem(seed, max_parts=10, under_way=under_way),
            wide_problem(seed, under_way=under_way),
        ):
            order = rng.sample(problem.parts, len(problem.parts))
            yield seed, problem, schedule(problem, order, random_choices(problem, rng))


@pytest.mark.parametrize("under_way", [False, True])
def test_playing_the_net_alone_gives_exactly_the_plans_times(under_way):
    for seed, problem, timetable in planned_at_random(under_way):
        net = ControlledNet(problem.line, timetable).unfold()
        firings = list(play(net))
        fired = {transition.label: at for at, transition in firings}
        assert len(firings) == len(fired) == len(net.transitions), seed
        assert all(place.delay >= 0 for place in net.places), seed
        for part, j, start, end in timetable.operations():
            machine = problem.line.machines[j].name
            assert fired[f"{part.id} starts on {machine}"] == start, seed
            assert fired[f"{part.id} ends on {machine}"] == end, seed


def test_whatever_the_delays_become_the_net_ends_with_no_buffer_overfilled():
    for seed, problem, timetable in planned_at_random():
        rng, line = random.Random(seed), problem.line
        net = ControlledNet(line, timetable).unfold()
        net = replace(net, places=tuple(replace(p, delay=rng.choice([0, 1, 30])) for p in net.places))
        firings = [transition.id.split("_") for _, transition in play(net)]
        assert len(firings) == len(net.transitions), seed
        last_on, buffered = {}, [set() for _ in line.stages]
        for part, machine in ((k, int(j) - 1) for kind, k, j in firings if kind == "start"):
            index = line.stage_of[machine]
            last_on = {m: k for m, k in last_on.items() if k != part}
            buffered[index - 1].discard(part)
            buffered[index] |= {last_on.get(machine)} - {None}
            last_on[machine] = part
            assert line.stages[index].buffer is None or len(buffered[index]) <= line.stages[index].buffer, (
                seed
            )


def test_each_queue_is_one_chain_of_controllers():
    for seed, problem, timetable in planned_at_random():
        line, net = problem.line, ControlledNet(problem.line, timetable).unfold()
        steps = {transition.id: transition for transition in net.transitions}
        is_serial = len(line.stages) == len(line.machines) and not line.overtaking
        for machine, index in enumerate(line.stage_of[: 1 if is_serial else None]):
            for k, following in pairwise(timetable.position_of[one] for one in timetable.queue(machine)):
                link = f"{'queue' if index else 'theta'}_{following + 1}_{machine + 1}"
                assert link in steps[f"end_{k + 1}_{machine + 1}"].outputs, seed
                assert link in steps[f"start_{following + 1}_{machine + 1}"].inputs, seed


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
        TimedTokens(net).fire(net.transitions[0], 6)
