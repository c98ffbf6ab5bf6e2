from dataclasses import replace

import pytest

from supervisor.model.errors import InputError
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.routes import Step, Way
from supervisor.model.wiring.links import ManualLink
from supervisor.model.wiring.tags import next_count
from supervisor.simulation.shop.floor import Floor
from supervisor.simulation.shop.hands import do_by_hand

LOAD, MILL, WASH, RACK, CRANE = range(5)
AT_LOAD, AT_MILL, AT_WASH, BAY_1, BAY_2 = 1, 2, 3, 11, 12
TRAVEL = tuple(tuple(2 * abs(row - column) for column in range(4)) for row in range(4))


class Cell:
    """Each deed runs to its end, unless it is told not to."""

    def __init__(self, load=5, informed=True, forklift=False, passes_the_mill=False):
        machines = (
            Machine("load", 0),
            Machine("mill", 0, transfer=4),
            Machine("wash", 1),
            Machine("rack", position=BAY_1, store=2),
            Machine("crane", carrier=Carrier((LOAD, MILL, WASH, RACK), 1, TRAVEL)),
        )
        route = (Step((Way(LOAD, load),)), Step((Way(MILL, 10),)), Step((Way(WASH, 10),)))
        if passes_the_mill:
            route = (*route[:2], Step((Way(MILL, 0),), transfer=0), route[2])
        line = Line(machines, (Product("case", 1, route=route),), overtaking=True)
        links = [None] * CRANE + [ManualLink() if forklift else None]
        self.floor, self.now = Floor(line, informed=informed, links=links), 0

    def start(self, machine, job, *, ends=True, recipe=1, **places):
        plc = self.floor.plcs[machine]
        plc.scan(self.now)
        beat, command = next_count(plc.inputs["heartbeat"]), next_count(plc.accepted)
        plc.write({"job": job, "recipe": recipe, "command": command, "heartbeat": beat, **places})
        plc.scan(self.now)
        assert plc.accepted == command
        if ends:
            self.now = plc.ends_at
            plc.scan(self.now)
        return self

    def run(self, job, source, target, **options):
        return self.start(CRANE, job, source=source, target=target, **options)

    def fetch(self, job, source, target, **options):
        return self.run(job, 0, source).run(job, source, target, **options)

    def milled(self, job, **options):
        return self.start(LOAD, job).fetch(job, AT_LOAD, AT_MILL).start(MILL, job, **options)

    def wait(self):
        self.now += 100
        return self

    @property
    def faults(self):
        return self.floor.violations


@pytest.mark.parametrize("informed", [True, False])
def test_a_part_goes_through_the_cell_by_way_of_the_rack(informed):
    cell = Cell(informed=informed).milled(1).wait().run(1, AT_MILL, BAY_2).milled(2)
    cell.fetch(1, BAY_2, AT_WASH).start(WASH, 1).fetch(2, AT_MILL, AT_WASH).start(WASH, 2)
    assert cell.faults == []
    runs = [(move.source, move.target, move.end - move.start) for move in cell.floor.moves[1:5]]
    assert runs == [(AT_LOAD, AT_MILL, 3), (AT_MILL, BAY_2, 5), (0, AT_LOAD, 6), (AT_LOAD, AT_MILL, 3)]


def test_after_a_step_that_takes_no_time_it_is_that_steps_transfer_which_counts():
    assert Cell(passes_the_mill=True).milled(1).run(1, AT_MILL, AT_WASH).start(WASH, 1).faults == []


@pytest.mark.parametrize(
    ("deeds", "words"),
    [
        (lambda c: c.start(LOAD, 1).fetch(1, AT_WASH, AT_MILL), "from wash, which was empty; it lay at load"),
        (
            lambda c: c.milled(1).fetch(2, AT_MILL, AT_WASH),
            "job 2 was taken from mill, which held only job 1",
        ),
        (lambda c: c.milled(1).start(LOAD, 2).fetch(2, AT_LOAD, AT_MILL), "a full place: mill held job 1"),
        (lambda c: c.start(LOAD, 1).start(LOAD, 2), "without room: load held job 1"),
        (lambda c: c.milled(1, ends=False).run(1, AT_MILL, AT_WASH), "while mill worked on it"),
        (lambda c: c.milled(1).run(1, AT_MILL, AT_WASH), "before its `transfer` had ended"),
        (lambda c: c.milled(1).start(LOAD, 2).run(2, AT_LOAD, BAY_1), "but the carrier stood at mill"),
        (lambda c: c.start(LOAD, 1).run(1, AT_LOAD, 13), "position 13, which this carrier does not serve"),
        (lambda c: c.start(LOAD, 1).run(1, AT_LOAD, AT_MILL, recipe=2), "a recipe that its next step"),
        (lambda c: c.start(LOAD, 1).start(MILL, 1), "without its part, which lay at load"),
        (
            lambda c: c.start(LOAD, 1).run(1, AT_LOAD, AT_MILL, ends=False).start(MILL, 1),
            "on its way to mill",
        ),
        (
            lambda c: c.start(LOAD, 1).run(1, AT_LOAD, BAY_1).run(1, BAY_2, AT_MILL),
            "12 of rack, which was empty",
        ),
        (
            lambda c: c.start(LOAD, 1).run(1, AT_LOAD, BAY_1).start(LOAD, 2).fetch(2, AT_LOAD, BAY_1),
            "a full place: position 11 of rack held job 1",
        ),
    ],
)
@pytest.mark.parametrize("informed", [True, False])
def test_the_floor_objects(deeds, words, informed):
    (fault,) = deeds(Cell(informed=informed)).faults
    assert words in fault


def test_the_floor_follows_an_edit_of_places_and_times():
    cell = Cell()
    load, *others, crane = cell.floor.line.machines
    machines = (replace(load, buffer=1), *others, replace(crane, carrier=replace(crane.carrier, move=9)))
    cell.floor.update(replace(cell.floor.line, machines=machines))
    assert cell.start(LOAD, 1).start(LOAD, 2).run(1, AT_LOAD, AT_MILL).faults == []
    assert cell.floor.moves[0].end - cell.floor.moves[0].start == 9 + 2


def test_a_part_that_only_passes_the_load_station_still_needs_its_move():
    assert Cell(load=0).run(1, AT_LOAD, AT_MILL).start(MILL, 1).faults == []
    assert Cell(load=0).start(MILL, 1).faults == [
        "mill: job 1 was started without its part, which no carrier had brought"
    ]


def test_a_floor_that_is_switched_on_in_a_shift_finds_one_unknown_part_in_a_bay():
    cell = Cell(informed=False).run(7, BAY_1, AT_MILL).start(MILL, 7)
    assert cell.faults == []
    assert cell.fetch(8, BAY_1, AT_WASH).faults == [
        "crane: job 8 was taken from position 11 of rack, which was empty"
    ]


@pytest.mark.parametrize(("deed", "machine"), [("put 1 at 3", WASH), ("lift 1", WASH), ("scrap 1", None)])
def test_people_make_room(deed, machine):
    cell = Cell().milled(1)
    do_by_hand(cell.floor, deed)
    if machine:
        cell.start(machine, 1)
    assert cell.milled(2).faults == []


@pytest.mark.parametrize(("deed", "words"), [("put 1", "write it as"), ("put 1 at 5", "no carrier serves")])
def test_a_deed_that_cannot_be_done_is_refused(deed, words):
    with pytest.raises(InputError, match=words):
        do_by_hand(Cell().floor, deed)


@pytest.mark.parametrize("informed", [True, False])
def test_after_an_aborted_move_only_people_know_where_the_part_is(informed):
    cell = Cell(informed=informed).start(LOAD, 1).run(1, AT_LOAD, AT_MILL, ends=False)
    cell.floor.plcs[CRANE].cold_restart(cell.now)
    assert len(cell.start(MILL, 1).faults) == informed


def test_a_forklift_is_followed_if_the_floor_is_told_and_else_allowed_for():
    told = Cell(forklift=True).start(LOAD, 1)
    assert told.floor.drive(CRANE, 1, 1, AT_LOAD, AT_MILL, told.now) == 3
    told.floor.set_down(CRANE, told.now + 3)
    assert told.wait().start(MILL, 1).faults == []
    assert Cell(forklift=True, informed=False).start(LOAD, 1).start(LOAD, 2).start(MILL, 1).faults == []
