import pytest

from supervisor.control.demand import accounts
from supervisor.control.dispatch import guards
from tests.harness.weeks.week import run_week


def short_week(seed):
    return run_week(seed, days=2, operations=1200)


@pytest.mark.parametrize("seed", range(3))
def test_short_weeks_keep_every_invariant(seed):
    outcome = short_week(seed)
    assert outcome.broken == ()
    assert outcome.counts["operations"] >= 1200 and outcome.counts["edits"] and outcome.counts["troubles"]
    assert outcome.counts["operations by bits"] or outcome.counts["confirmations"]


@pytest.mark.parametrize(
    ("owner", "name", "stand_in", "symptom"),
    [
        (guards, "window_guard", lambda *_: None, "entered the window"),
        (accounts, "changes_product", lambda *_: False, "for an order of"),
    ],
)
def test_they_catch_a_missing_mend(monkeypatch, owner, name, stand_in, symptom):
    monkeypatch.setattr(owner, name, stand_in)
    assert any(symptom in sentence for seed in range(4, 16) for sentence in short_week(seed).broken)
