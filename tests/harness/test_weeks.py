import os
import subprocess
import sys
from pathlib import Path

import pytest

from supervisor.control.demand import accounts
from supervisor.control.dispatch.guards import starts as guards
from supervisor.control.protocols.handshakes.bits import BitHandshake
from tests.harness.lots.week import run_lot_week
from tests.harness.weeks import stations, troubles
from tests.harness.weeks.week import run_week


def short_week(seed):
    return run_week(seed, days=2, operations=1200)


@pytest.mark.parametrize("seed", [*(pytest.param(seed, marks=pytest.mark.soak) for seed in (0, 1)), 2])
def test_short_weeks_keep_every_invariant(seed):
    outcome = short_week(seed)
    assert outcome.broken == ()
    assert outcome.counts["operations"] >= 1200 and outcome.counts["edits"] and outcome.counts["troubles"]
    assert outcome.counts["reports"] >= 3
    assert outcome.counts["operations by bits"] or outcome.counts["confirmations"]


def test_a_short_week_on_a_cell_keeps_every_invariant():
    outcome = run_week(2, days=1, operations=200, cell=True)
    assert outcome.broken == ()
    assert outcome.counts["operations"] >= 200 and outcome.counts["reports"] and outcome.counts["troubles"]
    assert outcome.counts["set-ups"] and outcome.counts["uses"]


def test_a_week_with_full_shifts_goes_the_same_way_in_every_process():
    """The order of a set of names differs between processes, and must decide nothing."""
    script = (
        f"from {run_week.__module__} import run_week as r; print(r(30, days=1, operations=75, cell=True))"
    )

    def outcome(hash_seed):
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", script], env=env, cwd=Path(__file__).parents[2])

    assert outcome("1") == outcome("2")


@pytest.mark.soak
@pytest.mark.parametrize(("seed", "cell"), [(2, False), (0, True)])
def test_a_shift_leads_steering_holds_on_the_floor(seed, cell):
    outcome = run_week(seed, days=1, operations=200, cell=cell, steered=True)
    assert outcome.broken == ()
    assert outcome.counts["holds of an order"] and outcome.counts["parts that went first"]


def test_a_short_week_with_carriers_keeps_every_invariant():
    outcome = run_week(3, days=1, operations=20, carriers=True)
    assert outcome.broken == ()
    assert outcome.counts["moves"] and outcome.counts["reports"] and outcome.counts["troubles"]


def test_a_short_week_in_lots_books_every_piece_in_each_of_the_five_ways():
    outcome = run_lot_week(0, days=1)
    assert outcome.broken == ()
    ways = ("cycle", "quantity", "held", "watched", "reported")
    assert all(outcome.counts[f"cycles ({way})"] for way in ways) and outcome.counts["troubles"]


@pytest.mark.parametrize(
    ("owner", "name", "edit", "symptom"),
    [
        (guards, "window_guard", "window", "entered the window"),
        pytest.param(accounts, "changes_product", "wrong_product", "for an order of", marks=pytest.mark.soak),
    ],
)
def test_they_catch_a_missing_mend(monkeypatch, owner, name, edit, symptom):
    monkeypatch.setattr(owner, name, lambda *_: None)
    weeks = (run_week(seed, days=2, operations=1200, only_edit=edit) for seed in range(6))
    assert any(symptom in sentence for week in weeks for sentence in week.broken)


def test_they_catch_a_held_start_that_is_offered_again_behind_a_watchdog(monkeypatch):
    why_in_doubt = BitHandshake._why_in_doubt

    def trusting(handshake, *arguments):
        handshake.seen = handshake.seen._replace(stood=True)
        return why_in_doubt(handshake, *arguments)

    monkeypatch.setattr(BitHandshake, "_why_in_doubt", trusting)
    monkeypatch.setattr(stations, "_WIRINGS", [("done", True)])
    for other in ("_crash", "_cut", "_fault", "_hang", "_drift", "_no_planner", "_bad_material"):
        monkeypatch.setattr(troubles, other, troubles._cut_at_a_start)
    weeks = (run_week(seed, days=2, operations=1200) for seed in (22, *range(12)))
    assert any("was made twice" in sentence for week in weeks for sentence in week.broken)


def test_one_crew_is_sent_to_one_slot_after_another_by_day_and_by_night():
    outcome = run_week(5, days=1, operations=40, cell=True, only_edit="slots_for_one_crew")
    assert outcome.broken == ()
    assert outcome.counts["edits"] and not outcome.counts["crew alarms"]
