import pytest

from supervisor.control.dispatch.guards import net as net_guards
from supervisor.control.dispatch.guards import places, tools
from supervisor.control.dispatch.state.queues import Queues
from supervisor.model.ticks import SECOND
from tests.harness.states.search import explore, plant_of, with_robots
from tests.harness.states.state import CARRIER_TROUBLES, TROUBLES

HEAD_ON = plant_of({"a": 0, "b": 0}, ["a b", "b a"])
CROSSED = plant_of({"a": 1, "b": 1}, ["aP aPF", "bF bPF"], pallet=1, fixture=1)
"""Each part comes to need what the other begins with."""
ONE_SETTER = plant_of({"a": 0, "b": 0}, ["aP bP", "bP aPS"], "ab", pallet=2, setter=1)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_no_trouble_at_any_moment_leads_into_a_deadlock(trouble):
    outcome = explore(HEAD_ON, [trouble], 1)
    assert outcome.broken == ()
    assert outcome.counts["states"] > explore(HEAD_ON, [], 0).counts["states"]
    assert bool(outcome.counts["deadlock alarms"]) == (trouble == "stray")


@pytest.mark.soak
def test_nor_does_a_crash_with_scrap_where_a_part_comes_back():
    assert explore(plant_of({"a": 0, "b": 0}, ["a b a", "b"]), ["scrap", "crash"], 2).broken == ()


def test_nor_does_the_repeat_of_a_stray_start_that_had_no_room():
    assert explore(plant_of({"ab": 0, "c": 0}, ["a c", "c ab"]), ["stray"], 1).broken == ()


def test_without_the_plans_order_there_is_a_deadlock(monkeypatch):
    def first_come(queues, machine):
        parts = queues._parts
        at_hand = [row.part for row in parts.on_line.values() if len(row.ends) == len(row.starts)]
        works = map(parts.work, (*at_hand, *parts.waiting.values()))
        return next((work.visit for work in works if work.step.time_on(machine)), None)

    monkeypatch.setattr(Queues, "head", first_come)
    monkeypatch.setattr(net_guards, "_turn", lambda *_: None)
    (sentence,) = explore(HEAD_ON, [], 0).broken
    assert sentence.startswith("a deadlock") and "offer 0" in sentence and "offer 1" in sentence


@pytest.mark.parametrize("trouble", ["absence", "crash", "scrap", "new plan"])
@pytest.mark.parametrize("plant", [CROSSED, ONE_SETTER], ids=["crossed", "one setter"])
def test_no_trouble_leads_to_a_deadlock_or_to_overuse_of_resources(plant, trouble):
    outcome = explore(plant, [trouble], 1)
    assert outcome.broken == ()
    assert outcome.counts["states"] > explore(plant, [], 0).counts["states"]


def test_without_the_tools_turn_there_is_a_deadlock(monkeypatch):
    monkeypatch.setattr(tools, "turn", lambda *_: None)
    (sentence,) = explore(CROSSED, [], 0).broken
    assert sentence.startswith("a deadlock")


def test_without_their_guards_one_is_taken_twice(monkeypatch):
    monkeypatch.setattr(tools, "guard", lambda *_: None)
    (sentence,) = explore(plant_of({"a": 1, "b": 1}, ["aP", "bP"], pallet=1), [], 0).broken
    assert sentence.startswith("a pallet too many")


def test_a_stray_start_is_repeated_only_once_its_machine_is_set_up():
    assert explore(plant_of({"a": 0, "b": 0}, ["a", "a", "bS"], "a", setter=1), ["stray"], 1).broken == ()


@pytest.mark.parametrize("trouble", ["doubt", "crash", "failure", "by hand"])
def test_no_trouble_at_any_moment_locks_a_robots_cell_or_crowds_a_place(trouble):
    plant = with_robots(plant_of({"a": 0, "b": 0}, ["a b", "b"]), "ab", store=int(trouble != "failure"))
    outcome = explore(plant, [trouble], 1)
    assert outcome.broken == ()
    assert outcome.counts["states"] > explore(plant, [], 0).counts["states"]


@pytest.mark.soak
@pytest.mark.parametrize("trouble", [*TROUBLES, *CARRIER_TROUBLES])
def test_nor_where_two_parts_pass_each_other_by_a_store(trouble):
    assert explore(with_robots(HEAD_ON, "ab", store=1, travel=SECOND), [trouble], 1).broken == ()


def test_without_the_guard_on_room_a_part_is_brought_to_a_full_machine(monkeypatch):
    monkeypatch.setattr(places, "room_guard", lambda *_: None)
    (sentence,) = explore(with_robots(plant_of({"a": 0, "b": 0}, ["a b", "a b"]), "ab"), [], 0).broken
    assert sentence.startswith("a part too many")
