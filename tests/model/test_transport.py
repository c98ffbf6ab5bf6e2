"""The checker on moves, empty runs and places. Each schedule here is written out, and not timed by a rule."""

from array import array
from dataclasses import replace

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import PlacedPart, SlotSpan, UnderWay
from supervisor.model.plans.schedule import Schedule, Slot, firsts_of
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Carried, Carrier, Standing
from supervisor.model.shop.line import Machine
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.windows import Window
from tests.cells import cell_of

A, B, BENCH, RACK, CRANE = range(5)
CROSSING = {"p": [("a", 3), ("b", 3)], "q": [("b", 3), ("a", 3)]}
# Operations are (operation, machine, start, end), and runs (operation, source, target, start, end).
PARKED = {
    "p on a": (0, A, 0, 3),
    "q on b": (2, B, 0, 3),
    "park p": (1, A, RACK, 3, 5),
    "empty to b": (3, RACK, B, 5, 6),
    "move q": (3, B, A, 6, 8),
    "q on a": (3, A, 8, 11),
    "empty to rack": (1, A, RACK, 8, 9),
    "fetch p": (1, RACK, B, 9, 11),
    "p on b": (1, B, 11, 14),
}


def cell(routes=CROSSING, *, move=1, travel=1, windows=None, transfer=0):
    problem = cell_of({"a": 0, "b": 0, "bench": None}, routes)
    table = tuple(tuple(travel * (row != column) for column in range(3)) for row in range(3))
    first, *others = problem.line.machines
    crane = Machine("crane", carrier=Carrier((A, B, RACK), move, table))
    machines = (replace(first, transfer=transfer), *others, Machine("rack", store=1), crane)
    rows = tuple(tuple((windows or {}).get(machine, ())) for machine in range(5))
    return replace(problem, line=replace(problem.line, machines=machines), windows=rows)


def written(problem, events, slots=()):
    operations, carried = [], array("q")
    for name, event in events.items():
        if event and len(event) == 4:
            operations.append(event)
        elif event:
            carrier = BY_HAND if "by hand" in name else CRANE
            carried.extend((event[0], carrier, *event[1:], name.startswith("empty"), len(operations)))
    _, machines, starts, ends = zip(*sorted(operations), strict=True)
    firsts = firsts_of(len(problem.steps_of(part)) for part in problem.all_parts)
    order = [event[0] for event in operations]
    return Schedule(problem.all_parts, firsts, machines, starts, ends, order, slots, carried=carried)


def found(problem, events, slots=()):
    return list(faults(problem, written(problem, events, slots)))


def test_a_valid_schedule_passes_from_any_moment_on():
    schedule = written(cell(), PARKED)
    assert list(faults(cell(), schedule)) == []
    for now in (1, 4, 5, 7, 8, 10, 12):
        assert list(faults(problem_at(cell(), schedule, now), schedule_at(now))) == [], now


def schedule_at(now):
    """An empty run that has begun is no longer in a schedule."""
    kept = {name: run for name, run in PARKED.items() if not (name.startswith("empty") and run[3] < now)}
    return written(cell(), kept)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"park p": (1, A, RACK, 2, 4)}, "starts before the part is ready"),
        ({"park p": (1, A, RACK, 3, 4)}, "has the wrong length"),
        ({"park p": (1, A, BENCH, 3, 5)}, "is by no carrier that goes"),
        ({"park p": (0, A, RACK, 3, 5)}, "is out of its order"),
        ({"park p": (1, B, RACK, 3, 5)}, "starts while the part is at a"),
        ({"empty to b": None}, "starts while its carrier is elsewhere"),
        ({"empty to b": (3, RACK, B, 4, 5)}, "empty run to b starts before its carrier is free"),
        ({"empty to b": (3, RACK, B, 5, 5)}, "empty run to b has the wrong length"),
        ({"empty to b": (3, A, B, 5, 6)}, "starts from where its carrier is not"),
        ({"empty to b": (3, RACK, A, 5, 6)}, "does not go with the move that follows"),
        ({"move q": (3, B, A, 5, 7)}, "from b to a starts before its carrier is free"),
        ({"move q": (3, B, RACK, 6, 8)}, "from b to rack takes a place while none is free"),
        ({"q on a": (3, A, 7, 10)}, "starts before the part has arrived"),
        ({"empty to rack": None, "fetch p": None}, "on b starts while the part is at rack"),
        ({"empty to b": None, "move q": None}, "on a starts while the part is at b"),
        ({"empty at last": (1, B, A, 14, 15)}, "goes for no move"),
        ({"fetch p": (1, RACK, A, 9, 11)}, "neither to a store nor to the part's next machine"),
    ],
)
def test_a_wrong_run_is_found(change, words):
    assert words in found(cell(), PARKED | change)[0]


@pytest.mark.parametrize(
    ("machine", "window", "words"),
    [
        (CRANE, Window(4, 5), "to rack overlaps a window of its carrier"),
        (CRANE, Window(5, 6), "empty run to b overlaps a window of its carrier"),
        (A, Window(4, 5), "overlaps a window of a"),
        (RACK, Window(4, 5, pause=True), "overlaps a window of rack"),
    ],
)
def test_no_move_runs_in_a_window(machine, window, words):
    (fault,) = found(cell(windows={machine: [window]}), PARKED)
    assert words in fault


def test_an_empty_run_may_go_to_a_closed_machine_and_a_move_spans_only_its_carrier_s_pause():
    assert found(cell(windows={B: [Window(5, 6)]}), PARKED) == []
    events = PARKED | {"fetch p": (1, RACK, B, 9, 13), "p on b": (1, B, 13, 16)}
    pause = [Window(10, 12, pause=True)]
    assert found(cell(windows={CRANE: pause}), events) == []
    assert "overlaps a window of b" in found(cell(windows={CRANE: pause, B: pause}), events)[0]


def test_a_move_waits_for_the_transfer():
    assert "starts before the part is ready" in found(cell(transfer=1), PARKED)[0]


def test_two_parts_never_change_places_even_in_no_time():
    events = {"p": (0, A, 0, 3), "q": (2, B, 0, 3), "move p": (1, A, B, 3, 3), "move q": (3, B, A, 3, 3)}
    (fault,) = found(cell(move=0, travel=0), events | {"p on b": (1, B, 3, 6), "q on a": (3, A, 3, 6)})
    assert "from a to b takes a place while none is free" in fault


def test_a_place_is_given_up_when_the_move_ends_or_else_at_the_next_start():
    moved = {"p": (0, A, 0, 3), "move": (1, A, B, 3, 5), "p on b": (1, B, 5, 8)}
    carried = {"p": (0, A, 0, 3), "p on the bench": (1, BENCH, 5, 8)}
    for onward, events in (("b", moved), ("bench", carried)):
        problem = cell({"p": [("a", 3), (onward, 3)], "q": [("a", 1)]})
        assert found(problem, events | {"q": (2, A, 5, 6)}) == []
        assert "on a takes a place while none is free" in found(problem, events | {"q": (2, A, 4, 5)})[0]


def test_a_move_that_has_begun_is_a_fact_and_holds_up_a_slot():
    later = problem_at(cell(), written(cell(), PARKED), 4)
    assert "has begun, and was changed" in found(later, PARKED | {"park p": (1, A, RACK, 4, 6)})[0]
    waiting = replace(later, slots=(SlotSpan(RACK, 4, 20, 1),))
    assert found(waiting, PARKED, (Slot(RACK, 5, 6),)) == []
    assert "a slot that could wait" in found(waiting, PARKED, (Slot(RACK, 4, 5),))[0]
    assert "overlaps a window of rack" in found(waiting, PARKED, (Slot(RACK, 9, 10),))[0]


def test_a_part_that_was_lifted_out_holds_no_place_and_a_lost_carrier_runs_the_longest_way():
    p, q = cell().parts
    lifted = PlacedPart(p, (0,), (3,), (A,), moves=(Carried(1, BY_HAND, A, ANYWHERE, 4, 4),))
    state = UnderWay(4, (lifted, PlacedPart(q, (0,), (3,), (B,))), standing={CRANE: Standing(ANYWHERE)})
    problem = replace(cell(), parts=(), under_way=state)
    events = {
        "p": (0, A, 0, 3),
        "q": (2, B, 0, 3),
        "by hand": (1, A, ANYWHERE, 4, 4),
        "empty": (3, ANYWHERE, B, 4, 5),
        "move q": (3, B, A, 5, 7),
        "q on a": (3, A, 7, 10),
        "p on b": (1, B, 7, 10),
    }
    assert found(problem, events) == []
    assert "its carrier is elsewhere" in found(problem, events | {"empty": None})[0]
    assert "none is free" in found(problem, events | {"p on b": (1, B, 6, 9)})[0]


@pytest.mark.parametrize(("pallets", "count"), [(2, 0), (1, 1)])
def test_a_move_is_no_set_up_to_the_check_of_resources(pallets, count):
    line = cell().line
    products = tuple(replace(product, holds=("pallet",)) for product in line.products)
    problem = replace(cell(), line=replace(line, products=products, resources=(Resource("pallet", pallets),)))
    assert len(found(problem, PARKED)) == count
