import json
import re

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


def test_a_lot_shows_its_pieces_and_stands_still_for_a_window(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    (path := tmp_path / "lots.toml").write_text("""
machines = [{ name = "press" }]
products = [{ name = "cap", lot = "order", times = [2], per_cycle = [8] }]
orders = [{ id = "A", product = "cap", quantity = 80 }]
maintenance = [{ machine = "press", start = 9, end = 15 }]
""")
    (operation,) = json.loads(fms("plan", path, "--json").stdout)["operations"]
    assert [operation[key] for key in ("pieces", "end", "breaks")] == [80, 27, [[8, 15]]]
    output = fms("plan", path, "--csv", tmp_path / "plan.csv", "--gantt", tmp_path / "plan.svg").stdout
    assert "80 pieces in 1 lot on 1 machine" in output
    assert re.search(r"press \[cap-1 +\]\.+#+\[cap-1 +\]", output)
    assert (tmp_path / "plan.csv").read_text().endswith(",0,27,80,8 to 15\n")
    chart = (tmp_path / "plan.svg").read_text()
    assert chart.index("cap-1, 80 pieces") < chart.index('<rect class="window"')
    assert (
        fms("net", path, "--format", "dot", "--stage", "initial").stdout.count(r"cap-1 on press\n[20]") == 1
    )
