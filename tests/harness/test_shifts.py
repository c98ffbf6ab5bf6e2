import pytest

from supervisor.control.dispatch.guards import net as net_guards
from supervisor.control.dispatch.guards import starts as guards
from supervisor.control.dispatch.guards import tools
from supervisor.control.records import MachineRecord
from supervisor.journal import writing
from tests.harness.shift import run_shift

SEEDS = range(300)


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.soak) for first in SEEDS[50::50])]
)
def test_seeded_shifts_keep_every_invariant(first):
    outcomes = [run_shift(seed) for seed in range(first, first + 50)]
    assert {outcome.seed: outcome.broken for outcome in outcomes if outcome.broken} == {}
    for event in ("operations", "crashes", "doubts"):
        assert sum(outcome.counts[event] for outcome in outcomes) > 0


@pytest.mark.parametrize("first", [0, pytest.param(20, marks=pytest.mark.soak)])
def test_seeded_shifts_on_cells_keep_every_invariant(first):
    outcomes = [run_shift(seed, cell=True) for seed in range(first, first + 20)]
    assert {outcome.seed: outcome.broken for outcome in outcomes if outcome.broken} == {}
    for event in ("operations", "crashes", "doubts", "set-ups", "absences", "lower counts", "moves"):
        assert sum(outcome.counts[event] for outcome in outcomes) > 0


def test_a_seed_plays_the_same_shift_again():
    assert run_shift(7) == run_shift(7)


def caught(symptom):
    return any(symptom in sentence for seed in SEEDS for sentence in run_shift(seed).broken)


def test_it_catches_an_intent_that_is_not_journalled(monkeypatch):
    write = writing.write
    monkeypatch.setattr(writing, "write", lambda db, r: isinstance(r, MachineRecord) or write(db, r))
    assert caught("was made twice")


@pytest.mark.parametrize(
    ("guard", "symptom"),
    [
        ("_room", "overflowed the buffer"),
        ("net_guard", "before it had arrived"),
        ("window_guard", "broke a window"),
        ("line_guard", "broke a hold"),
    ],
)
def test_it_catches_a_missing_guard(monkeypatch, guard, symptom):
    monkeypatch.setattr(net_guards if guard == "_room" else guards, guard, lambda *_: None)
    assert caught(symptom)


def caught_in_a_cell(symptom, first):
    """The seeds begin with one that is known to show it."""
    shifts = (run_shift(seed, cell=True) for seed in range(first, first + 100))
    return any(symptom in sentence for shift in shifts for sentence in shift.broken)


@pytest.mark.parametrize(
    ("owner", "guard", "symptom", "first"),
    [
        (tools, "guard", "is used beyond its count", 11),
        (tools, "guard", "are present", 167),
        (guards, "_set_up", "but it is set up for", 2),
    ],
)
def test_it_catches_a_missing_guard_on_resources(monkeypatch, owner, guard, symptom, first):
    monkeypatch.setattr(owner, guard, lambda *_: None)
    assert caught_in_a_cell(symptom, first)


@pytest.mark.soak
def test_it_catches_a_set_up_that_has_no_room(monkeypatch):
    room = net_guards._room
    monkeypatch.setattr(
        net_guards, "_room", lambda view, at, part: None if part < 0 else room(view, at, part)
    )
    assert caught_in_a_cell("off with no room", 2)
