"""What the floor sees of people, tools and pallets."""

import pytest

from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Step, Way
from supervisor.model.wiring.links import ModbusLink
from supervisor.simulation.shop.floor import Floor
from supervisor.simulation.shop.operation import SimulatedOperation
from tests.lines import rules
from tests.simulation.test_floor import play

SAW, DRILL, PAINT = range(3)


def cell(count, *steps, needs=()):
    """Each step takes 10 on the next machine."""
    machines = tuple(Machine(name, needs=needs) for name in ("saw", "drill", "paint"))
    route = tuple(Step((Way(machine, 10),), **keys) for machine, keys in enumerate(steps))
    product = Product("a", 1, (), route=route)
    return Line(machines, (product,), overtaking=True, resources=(Resource("jig", count),))


def presses(setup=0, changeover=6, **options):
    machines = tuple(Machine(name, stage="press", setup_by="setter") for name in ("p1", "p2"))
    route = (Step((Way(0, 10, setup=setup), Way(1, 10, setup=setup))),)
    products = (Product("a", 1, (), route=route), Product("b", 2, (), route=route))
    changeovers = rules({(0, "a", "b"): changeover})
    line = Line(machines, products, changeovers, overtaking=True, resources=(Resource("setter", 1),))
    return Floor(line, **options)


NEEDS, HOLDS, NOTHING = {"needs": ("jig",)}, {"holds": ("jig",)}, {}


@pytest.mark.parametrize(
    ("line", "starts", "users"),
    [
        (cell(1, NEEDS, NEEDS), [(SAW, 1, 0), (DRILL, 1, 10), (SAW, 2, 20)], None),
        (cell(1, NEEDS, NEEDS), [(SAW, 1, 0), (SAW, 2, 10), (DRILL, 1, 20)], None),
        (cell(1, NEEDS, NEEDS), [(SAW, 1, 0), (DRILL, 1, 10), (SAW, 2, 19)], "job 1 on drill, job 2 on saw"),
        (cell(2, NEEDS, NEEDS), [(SAW, 1, 0), (DRILL, 1, 10), (SAW, 2, 19)], None),
        (cell(1, NEEDS, needs=("Jig",)), [(SAW, 1, 0)], "job 1 on saw"),
        (
            cell(1, HOLDS, HOLDS),
            [(SAW, 1, 0), (SAW, 2, 10), (DRILL, 1, 20)],
            "job 2 on saw, job 1 on its way to drill",
        ),
        # Job 1 never turns up again, so it may have been scrapped.
        (cell(1, HOLDS, HOLDS), [(SAW, 1, 0), (SAW, 2, 10), (DRILL, 2, 20)], None),
        (cell(1, HOLDS, NOTHING, HOLDS), [(SAW, 1, 0), (SAW, 2, 10), (DRILL, 1, 10), (PAINT, 1, 20)], None),
    ],
)
def test_a_resource_is_used_within_its_count(line, starts, users):
    count = line.resources[0].count
    expected = [f"jig was used beyond its count of {count}, by {users}"] if users else []
    assert play(Floor(line), *starts) == expected


def test_a_trial_cycle_from_the_panel_takes_no_operator():
    bits = ModbusLink(tags=("start", "busy"), start_on="edge")
    floor = Floor(cell(1, NOTHING, NOTHING, needs=("jig",)), links=[None, bits, None])
    play(floor, (SAW, 1, 0))
    floor.plcs[DRILL].press_start()
    floor.scan(5)
    assert ([cycle.end for cycle in floor.operations], floor.violations) == ([None, None], [])


def test_a_machine_that_is_not_told_its_part_still_takes_its_operator():
    floor = Floor(cell(1, NOTHING, NOTHING, needs=("jig",)))
    play(floor, (SAW, 1, 0))
    floor.begin(SimulatedOperation(0, 0, DRILL, 5))
    assert floor.violations == ["jig was used beyond its count of 1, by job 1 on saw, a part on drill"]


def test_pallets_that_are_taken_away_while_in_use_are_no_violation():
    floor = Floor(cell(2, HOLDS, HOLDS))
    play(floor, (SAW, 1, 0), (SAW, 2, 10))
    floor.update(cell(1, HOLDS, HOLDS))
    assert play(floor, (DRILL, 1, 15), (DRILL, 2, 25)) == []


def test_one_setter_is_not_at_two_presses():
    floor = presses()
    floor.note_setter(0, 0, 6)
    floor.note_setter(1, 6, 12)
    assert floor.violations == []
    floor.note_setter(0, 11, 17)
    assert floor.violations == [
        "setter was used beyond its count of 1, by the set-up of p2, the set-up of p1"
    ]


def test_a_set_up_by_people_is_no_part_of_the_cycle():
    floor = presses(setup=4, informed=True)
    play(floor, (0, 1, 0))
    floor.set_up(0, "b")
    assert play(floor, (0, 2, 20, 2), (0, 3, 40, 2)) == []
    assert [(one.start, one.end) for one in floor.operations[:2]] == [(0, 10), (20, 30)]


@pytest.mark.parametrize(
    ("options", "is_wrong"),
    [
        ({"informed": True}, True),
        ({"informed": True, "changeover": 0, "setup": 4}, True),
        ({"informed": True, "changeover": 0}, False),
        ({}, False),
    ],
)
def test_a_start_without_its_set_up_is_a_violation_if_the_floor_sees_set_ups(options, is_wrong):
    expected = ["p1: job 2 was started for b, but the machine was set up for a"] if is_wrong else []
    assert play(presses(**options), (0, 1, 0), (0, 2, 20, 2)) == expected
