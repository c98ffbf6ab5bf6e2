import random

import pytest

from supervisor.model.line import Line, Machine, Product
from supervisor.model.tags import next_count
from supervisor.net.timing import schedule
from supervisor.simulation.floor import Floor
from tests.lines import random_problem, rules

PRODUCTS = (Product("a", 1, (10, 10, 10)), Product("b", 2, (10, 0, 10)))


def floor_of(buffer=None, transfer=0, changeovers=None, **options):
    machines = tuple(Machine(name, buffer, transfer) for name in ("saw", "drill", "paint"))
    return Floor(Line(machines, PRODUCTS, rules(changeovers), overhead=3), **options)


def start(floor, machine, job, now, recipe=1):
    """Let what is due end on time, and then start this."""
    for plc in floor.plcs:
        if plc.ends_at is not None and plc.ends_at <= now:
            plc.scan(plc.ends_at)
    plc = floor.plcs[machine]
    plc.scan(now)
    beat, command = next_count(plc.inputs["heartbeat"]), next_count(plc.accepted)
    plc.write({"job": job, "recipe": recipe, "command": command, "heartbeat": beat})
    plc.scan(now)
    assert plc.accepted == command


def play(floor, *starts):
    for step in starts:
        start(floor, *step)
    return floor.violations


def test_an_operation_takes_its_changeover_but_no_overhead():
    floor = floor_of(changeovers={(0, "a", "b"): 6}, speed=2)
    play(floor, (0, 1, 0), (0, 2, 20, 2), (0, 3, 40, 2), (0, 4, 60))
    assert [(o.job, o.start, o.end) for o in floor.operations] == [
        (1, 0, 5),
        (2, 20, 28),
        (3, 40, 45),
        (4, 60, None),
    ]


@pytest.mark.parametrize(
    ("options", "starts", "words"),
    [
        ({}, [(0, 1, 0), (1, 1, 9)], "saw had not finished it"),
        ({"transfer": 4}, [(0, 1, 0), (1, 1, 13)], "1e-06 s before it had arrived"),
        ({"transfer": 4}, [(0, 1, 0, 2), (2, 1, 17, 2)], "before it had arrived"),
        ({}, [(0, 1, 0), (2, 1, 20)], "skipped drill"),
        ({}, [(0, 1, 0), (1, 1, 10), (1, 2, 20)], "skipped saw"),
        ({"informed": True}, [(1, 1, 0)], "skipped saw"),
        ({}, [(1, 1, 0), (0, 1, 20)], "already been on drill"),
        ({}, [(0, 1, 0), (0, 1, 10)], "made twice"),
        ({}, [(0, 1, 0), (0, 2, 10), (1, 2, 20), (1, 1, 30)], "out of order"),
        ({}, [(0, 1, 0), (0, 2, 10, 2), (1, 1, 15), (2, 2, 20, 2), (2, 1, 30)], "out of order"),
        (
            {"buffer": 0},
            [(0, 1, 0), (0, 2, 10), (1, 1, 11), (1, 2, 21)],
            "overflowed the buffer of 0 after saw",
        ),
        (
            {"buffer": 1},
            [(0, 1, 0), (0, 2, 10), (0, 3, 20), (1, 1, 21), (1, 2, 31), (1, 3, 41)],
            "it waited there, beside job 1",
        ),
        ({}, [(0, 1, 0, 9)], "which no product has"),
        ({}, [(0, 1, 0, 2), (1, 1, 10, 2)], "has no work on this machine"),
        ({}, [(0, 1, 0, 2), (2, 1, 10, 1)], "began with recipe 2"),
    ],
)
def test_violations(options, starts, words):
    assert words in play(floor_of(**options), *starts)[0]


def test_a_scrapped_part_frees_its_place_unseen():
    assert play(floor_of(buffer=0), (0, 1, 0), (0, 2, 10), (1, 2, 20), (2, 2, 30)) == []


def test_parts_may_be_on_the_line_when_the_floor_starts():
    assert play(floor_of(buffer=1), (0, 3, 0), (2, 1, 0), (1, 2, 0), (1, 3, 10), (2, 2, 10), (2, 3, 20)) == []


@pytest.mark.parametrize("restart_at", [5, 15])
@pytest.mark.parametrize("then", [[(0, 1, 20), (1, 1, 30)], [(1, 1, 20)]], ids=["repeat", "done"])
def test_after_a_cold_restart_an_operator_may_decide_either_way(restart_at, then):
    floor = floor_of()
    start(floor, 0, 1, 0)
    floor.scan(restart_at)
    floor.plcs[0].cold_restart(restart_at)
    assert floor.operations[0].aborted == (restart_at < 10)
    assert play(floor, *then) == []


def test_an_informed_floor_must_be_told():
    told, untold = floor_of(informed=True), floor_of(informed=True)
    told.mark_done(0, 1)
    for floor in (told, untold):
        start(floor, 0, 2 if floor is told else 1, 0)
        floor.plcs[0].abort(5)
        start(floor, 1, 1, 10)
    assert (told.violations, len(untold.violations)) == ([], 1)
    told.take_off(1)
    assert "taken off" in play(told, (2, 1, 30))[0]


def test_no_valid_timetable_is_a_violation():
    for seed in range(400):
        problem = random_problem(seed, max_parts=9)
        timetable = schedule(problem, random.Random(seed).sample(problem.parts, len(problem.parts)))
        starts = sorted(
            (start, position, j, part.number, product.recipe)
            for position, part in enumerate(timetable.parts)
            for product in [problem.line.product_named[part.product]]
            for j, start in enumerate(timetable.starts[position])
            if product.times[j]
        )
        steps = [(j, job, now, recipe) for now, _, j, job, recipe in starts]
        assert play(Floor(problem.line, informed=True), *steps) == [], seed
