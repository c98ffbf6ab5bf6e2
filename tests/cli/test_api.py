import json
import re
from datetime import UTC, datetime

import pytest

import supervisor
from tests.cli.commands import ENIM, ROOT, SLOTS, fms

MANUAL = (ROOT / "docs" / "api.md").read_text()


def test_each_public_name_exists_and_is_in_the_manual():
    assert dir(supervisor) == ["InputError", "Net", "Plan", "Plant", "load_plant", "plan", "synthesise"]
    for name in supervisor.__all__:
        assert getattr(supervisor, name).__name__ == name
        assert f"`{name}" in MANUAL
    assert not hasattr(supervisor, "solve")


@pytest.mark.parametrize(
    "code", re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL), ids=["plan", "due", "error"]
)
def test_the_manuals_examples_print_what_their_comments_say(code, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"  # (.*)", code)


def test_a_moment_without_a_zone_is_on_the_plants_clock(tmp_path):
    path = tmp_path / "line.toml"
    path.write_text(
        'timezone = "Asia/Tokyo"\nshifts = [{name = "day", start = "06:00", end = "14:00"}]\n'
        + ENIM.read_text()
    )
    plant = supervisor.load_plant(str(path))
    for at in (datetime.fromisoformat("2027-03-01 10:00"), datetime(2027, 3, 1, 1, tzinfo=UTC)):
        assert next(supervisor.plan(plant, at=at).timetable.operations()).start == 4 * 3600 * plant.time_unit


def test_an_unknown_solver_is_bad_input():
    with pytest.raises(supervisor.InputError, match="best"):
        supervisor.plan(supervisor.load_plant(ENIM), solver="best")


def test_the_api_and_the_command_give_one_plan():
    plant = supervisor.load_plant(SLOTS)
    plan = supervisor.plan(plant, workers=1, at=datetime(2027, 3, 1, 6, tzinfo=UTC))
    printed, unit = json.loads(fms("plan", SLOTS, "--json", "--workers=1").stdout), plant.time_unit
    assert isinstance(plan, supervisor.Plan)
    assert plan.time_zero == datetime(2027, 3, 1, 6, tzinfo=UTC)
    for figure in ("makespan", "lower_bound", "tardiness", "tardiness_bound"):
        assert getattr(plan, figure) == printed[figure] * unit
    assert [(o.id, o.end / unit, o.late) for o in plan.orders] == [
        (o["id"], o["end"], 0) for o in printed["orders"]
    ]
    assert [(plant.line.machines[s.machine].name, s.start / unit, s.end / unit) for s in plan.slots] == [
        tuple(slot.values()) for slot in printed["slots"]
    ]
