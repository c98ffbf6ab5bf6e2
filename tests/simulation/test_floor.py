import random
from dataclasses import replace

import pytest

from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.routes import Step, Way
from supervisor.model.wiring.links import ManualLink, ModbusLink
from supervisor.model.wiring.tags import next_count
from supervisor.net.timed.timing import schedule
from supervisor.simulation.shop.floor import Floor
from tests.cells import random_cell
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


@pytest.mark.parametrize(("whole_cycles", "violations"), [(1, 1), (2, 0)])
def test_a_cycle_beyond_the_lot_may_be_cut_short(whole_cycles, violations):
    held = ModbusLink(tags=("start", "count", "job", "recipe"), start_on="run")
    floor = floor_of(informed=True, links=[held, None, None])
    floor.expect(1, "a", pieces=2)
    floor.plcs[0].write({"start": 1, "job": 1, "recipe": 1})
    now = 0
    while len(floor.operations) <= whole_cycles:
        now += 1
        floor.scan(now)
    floor.plcs[0].write({"start": 0})
    floor.plcs[0].abort(now)
    assert len(play(floor, (1, 1, now + 100))) == violations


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


MILL, WASH, GAUGE = range(3)


def step(machine, time, **keys):
    return Step((Way(machine, time),), **keys)


HOUSING = Product("housing", 1, route=(step(MILL, 10), step(WASH, 5, transfer=3), step(MILL, 20, recipe=12)))
COVER = Product("cover", 2, route=(step(WASH, 7), step(MILL, 8), step(GAUGE, 2)))


def cell(buffer=None, products=(HOUSING, COVER)):
    return Line(tuple(Machine(name, buffer) for name in ("mill", "wash", "gauge")), products, overtaking=True)


def lengths(floor):
    floor.scan(max(plc.ends_at or 0 for plc in floor.plcs))
    return [operation.end - operation.start for operation in floor.operations]


def test_each_visit_to_a_machine_takes_its_own_time():
    twice = Product("twice", 3, route=(step(MILL, 4), step(MILL, 6)))
    floor = Floor(cell(0, (HOUSING, twice)), informed=True)
    assert (
        play(floor, (MILL, 1, 0), (WASH, 1, 10), (MILL, 1, 18, 12), (MILL, 2, 38, 3), (MILL, 2, 42, 3)) == []
    )
    assert lengths(floor) == [10, 5, 20, 4, 6]


@pytest.mark.parametrize(
    ("buffer", "starts", "words"),
    [
        (None, [(MILL, 1, 0), (MILL, 1, 10)], "mill: job 1 was made twice"),
        (None, [(MILL, 1, 0), (MILL, 1, 10, 12)], "it skipped wash"),
        (None, [(MILL, 1, 0), (WASH, 1, 10), (MILL, 1, 18)], "out of order: it has already been on wash"),
        (None, [(MILL, 1, 0), (WASH, 1, 10), (MILL, 1, 17, 12)], "1e-06 s before it had arrived"),
        (None, [(MILL, 1, 0), (WASH, 1, 10, 12)], "its route has recipe 1 here"),
        (None, [(MILL, 1, 0), (GAUGE, 1, 10)], "no work on this machine"),
        (
            0,
            [(MILL, 1, 0), (WASH, 2, 0, 2), (WASH, 1, 10), (MILL, 2, 10, 2)],
            "job 1 was started on wash without room",
        ),
        (
            1,
            [(MILL, 1, 0), (MILL, 2, 10), (MILL, 3, 20), (WASH, 2, 30), (WASH, 1, 40)],
            "beside job 2; job 3 was started on mill without room",
        ),
    ],
)
def test_violations_in_a_cell(buffer, starts, words):
    (violation,) = play(Floor(cell(buffer)), *starts)
    assert words in violation


@pytest.mark.parametrize(("buffer", "violations"), [(1, 1), (2, 0)])
def test_a_parts_own_place_is_no_room_for_the_one_that_it_pushes_off(buffer, violations):
    twice = Product("twice", 1, route=(step(MILL, 4), step(MILL, 6)))
    starts = [(MILL, 1, 0), (MILL, 2, 4), (MILL, 1, 8), (MILL, 2, 14)]
    assert len(play(Floor(cell(buffer, (twice,))), *starts)) == violations


def test_work_in_progress_enters_at_a_later_step():
    told, untold, uninformed = Floor(cell(), informed=True), Floor(cell(), informed=True), Floor(cell())
    told.expect(2, "housing", 1)
    starts = [(MILL, 1, 0), (WASH, 1, 10), (WASH, 2, 15), (MILL, 2, 23, 12)]
    assert [len(play(floor, *starts)) for floor in (told, untold, uninformed)] == [0, 1, 0]


def test_a_part_keeps_the_route_that_it_entered_with():
    floor = Floor(cell())
    start(floor, MILL, 1, 0)
    floor.update(cell(products=(replace(HOUSING, route=(step(MILL, 11), step(GAUGE, 3))),)))
    assert play(floor, (WASH, 1, 10), (MILL, 2, 10), (GAUGE, 2, 21)) == []
    assert lengths(floor) == [10, 5, 11, 3]
    assert "no work on this machine" in play(floor, (GAUGE, 1, 30))[0]


def test_a_part_may_leave_for_a_station_that_the_floor_does_not_see():
    floor = Floor(cell(0), links=[None, ManualLink(), None])
    assert play(floor, (MILL, 1, 0), (MILL, 2, 10), (MILL, 1, 30, 12)) == []


def test_no_valid_plan_of_a_cell_is_a_violation():
    for seed in range(300):
        problem = random_cell(seed)
        plan = schedule(problem, problem.parts)
        steps = [(part, step) for part in plan.parts for step in problem.steps_of(part)]
        starts = []
        for operation in sorted(plan.order, key=plan.start_of.__getitem__):
            (part, step), machine = steps[operation], plan.machine_of[operation]
            if step.time_on(machine):
                starts.append((machine, part.number, plan.start_of[operation], step.recipe))
        floor = Floor(problem.line, informed=True)
        assert play(floor, *starts) == [], seed
