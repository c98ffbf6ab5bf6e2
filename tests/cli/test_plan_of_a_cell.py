import json

import pytest

import supervisor
from tests.cli.commands import fms

CELL = """
machines = [{ name = "mill" }, { name = "wash" }]
orders = [{ id = "A", product = "housing", quantity = 1, from_step = "OP10" }]
[[products]]
name = "housing"
route = [
  { at = "wash", time = 9 },
  { name = "OP10", at = "mill", time = 5, recipe = 11 },
  { at = "wash", time = 2 },
  { name = "<OP20>", at = "mill", time = 4, recipe = 12 },
]
"""
STEPS = [(2, "OP10", "mill", 0, 5), (3, "step 3", "wash", 5, 7), (4, "<OP20>", "mill", 7, 11)]


@pytest.fixture
def cell(tmp_path):
    (path := tmp_path / "cell.toml").write_text(CELL)
    return path


def test_the_json_and_the_public_api_give_each_operations_step(cell):
    operations = json.loads(fms("plan", cell, "--json").stdout)["operations"]
    assert [tuple(map(o.get, ("step", "step_name", "machine", "start", "end"))) for o in operations] == STEPS
    plan = supervisor.plan(supervisor.load_plant(cell))
    assert [(o.step, o.pieces) for o in plan.timetable.operations()] == [(2, 1), (3, 1), (4, 1)]


def test_both_charts_and_the_table_name_the_steps(cell, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    output = fms("plan", cell, "--gantt", cell.with_suffix(".svg")).stdout
    assert "mill [housing-1 OP10 " in output
    rows = [line.split("  ") for line in output.splitlines() if line.startswith("housing-1")]
    assert [[cell.strip() for cell in row[1:] if cell] for row in rows] == [
        list(map(str, s[1:])) for s in STEPS
    ]
    assert "<title>housing-1 · &lt;OP20&gt; (A): " in cell.with_suffix(".svg").read_text()


def test_the_csv_ends_with_the_step(cell):
    fms("plan", cell, "--csv", cell.with_suffix(".csv"))
    header, *rows = cell.with_suffix(".csv").read_text("utf-8-sig").splitlines()
    assert header == "position,job,product,order,machine,start,end,step,step_name"
    assert rows == [f"1,housing-1,housing,A,{at},{a},{b},{step},{name}" for step, name, at, a, b in STEPS]
