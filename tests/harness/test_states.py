import pytest

from supervisor.control.dispatch import net_guards
from supervisor.control.dispatch.queues import Queues
from tests.harness.states.search import explore, plant_of
from tests.harness.states.state import TROUBLES

HEAD_ON = plant_of({"a": 0, "b": 0}, ["a b", "b a"])


@pytest.mark.parametrize("trouble", TROUBLES)
def test_no_trouble_at_any_moment_leads_into_a_deadlock(trouble):
    outcome = explore(HEAD_ON, [trouble], 1)
    assert outcome.broken == ()
    assert outcome.counts["states"] > explore(HEAD_ON, [], 0).counts["states"]
    assert bool(outcome.counts["deadlock alarms"]) == (trouble == "stray")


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
