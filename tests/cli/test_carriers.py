"""`fms check` and `fms plan` on a cell with a crane."""

import json
import re

import pytest

import supervisor
from supervisor.files.benchmarks.load import load_benchmark
from supervisor.model.shop.carriers import Carrier
from supervisor.model.ticks import SECOND
from tests.cli.commands import ROOT, fms
from tests.files.samples import faults_of, write

CELL = """
timezone = "UTC"
machines = [{name = "load"}, {name = "mill", buffer = 0}, {name = "bench"}, {name = "rack", store = 3}]
orders = [{ id = "A", product = "hub", quantity = 1 }]
[[carriers]]
name = "crane"
serves = ["mill", "load", "rack"]
move = 2
travel = [[0, 3, 4], [2, 0, 4], [4, 4, 0]]
[[products]]
name = "hub"
route = [{ at = "load", time = 0 }, { at = "mill", time = 9 }, { at = "bench", time = 4 }]
"""
SHIFTS = """
[[shifts]]
name = "day"
start = "06:00"
end = "18:00"
[[shifts]]
name = "night"
start = "18:00"
end = "06:00"
"""
VEHICLES = "1 2\n2 1 2 5 1 1 3\n0 4 6\n1 0 2\n3 7 0"


@pytest.fixture
def cell(tmp_path):
    return write(tmp_path, "cell.toml", CELL)


def rows_of(output):
    return [[cell.strip() for cell in line.split("  ") if cell.strip()] for line in output.splitlines()]


def test_check_says_who_serves_what_and_who_makes_each_hop(cell):
    output = fms("check", cell).stdout
    assert "3 machines, 1 store, 1 carrier, 1 product" in output
    for row in (
        ["crane", "2s a move, and up to 4s of travel", "serves mill (where it starts), load, rack"],
        ["load", "position 1", "holds any number of parts"],
        ["rack", "positions 4 to 6", "a store, holds 3 parts"],
        ["hub", "1 to 2", "from load to mill", "by crane"],
        ["2 to 3", "from mill to bench", "without a carrier"],
    ):
        assert row in rows_of(output)
    refusal = fms("check", cell, "--connect").stderr
    assert "carrier 'crane' has no link; give it [carriers.opcua]" in refusal
    assert "'rack'" not in refusal


def test_the_manual_s_cell_is_described_as_shown(tmp_path):
    page = (ROOT / "docs" / "carriers.md").read_text()
    text, shown = (re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)[0] for kind in ("toml", "text"))
    assert shown in fms("check", write(tmp_path, "cell.toml", f'timezone = "UTC"\n{text}')).stdout


def test_the_json_and_the_public_api_list_the_moves(cell):
    assert json.loads(fms("plan", cell, "--json").stdout)["moves"] == [
        {"carrier": "crane", "job": None, "from": "mill", "to": "load", "start": 0, "end": 3},
        {"carrier": "crane", "job": "hub-1", "from": "load", "to": "mill", "start": 3, "end": 7},
    ]
    plan = supervisor.plan(supervisor.load_plant(cell))
    part = plan.timetable.parts[0]
    assert plan.moves == ((4, None, 1, 0, 0, 3 * SECOND), (4, part, 0, 1, 3 * SECOND, 7 * SECOND))


def test_the_text_and_the_csv_show_them(cell, monkeypatch):
    monkeypatch.setenv("COLUMNS", "66")
    output = fms("plan", cell, "--csv", cell.with_suffix(".csv")).stdout
    assert "1 part on 3 machines, with 1 carrier and 1 store" in output
    assert f"crane {'_' * 9}[hub-1     ]{'.' * 39}" in output
    assert ["crane", "(empty)", "mill", "load", "0", "3"] in rows_of(output)
    header, *rows = cell.with_suffix(".csv").read_text("utf-8-sig").splitlines()
    assert header == "position,job,product,order,machine,start,end,step,step_name,kind,from,to"
    assert rows[2:] == [
        "1,hub-1,hub,A,bench,16,20,3,step 3,operation,,",
        ",,,,crane,0,3,,,empty run,mill,load",
        "1,hub-1,hub,A,crane,3,7,2,step 2,move,load,mill",
    ]


@pytest.mark.parametrize(
    ("windows", "words"),
    [
        (
            {"load": ("00:00", "12:00"), "mill": ("12:00", "00:00")},
            "crane and those two are never open together",
        ),
        ({"load": ("00:00", "12:00"), "mill": ("12:00:03", "00:00")}, "crane takes 4, and the longest gap"),
    ],
)
def test_a_move_that_fits_between_no_windows_is_refused(tmp_path, windows, words):
    tables = (
        f'[[maintenance]]\nmachine = "{m}"\nstart = "{a}"\nend = "{b}"\n' for m, (a, b) in windows.items()
    )
    text = CELL.replace("time = 9", "time = 1") + "".join(tables)
    assert f"no move from load to mill fits: {words}" in fms("check", write(tmp_path, "c.toml", text)).stderr


def test_one_carrier_that_has_the_time_is_enough(tmp_path):
    text = CELL.replace("buffer = 0", 'shifts = ["night"]').replace("move = 2", 'move = 2\nshifts = ["day"]')
    assert "never open together" in fms("check", write(tmp_path, "c.toml", text + SHIFTS)).stderr
    robot = '[[carriers]]\nname = "robot"\nserves = ["load", "mill"]\nmove = 1\n'
    assert fms("check", write(tmp_path, "c.toml", text + SHIFTS + robot)).returncode == 0


def test_an_order_that_needs_a_carrier_which_is_closed_for_years_stays_out(tmp_path, caplog):
    closed = '[[maintenance]]\nmachine = "crane"\nstart = "2020-01-01 00:00"\nend = "2099-01-01 00:00"\n'
    assert fms("check", write(tmp_path, "c.toml", CELL + closed)).returncode == 0
    assert "it needs crane, which is closed until 2099-01-01" in caplog.text


def test_a_travel_table_gives_a_flexible_job_shop_two_vehicles(tmp_path):
    path = write(tmp_path, "shop.fjs", VEHICLES)
    line = load_benchmark(path).line
    travel = tuple(tuple(time * SECOND for time in row) for row in ((0, 4, 6), (1, 0, 2), (3, 7, 0)))
    assert list(line.position_of) == ["load", "m1", "m2", "v1", "v2"]
    assert line.handling.carriers == dict.fromkeys((3, 4), Carrier((0, 1, 2), 0, travel))
    assert json.loads(fms("plan", path, "--json").stdout)["makespan"] == 6 + 5 + 7 + 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\n3 7 0", "", "line 4: the travel table ends after 2 rows"),
        ("1 0 2", "1 0", "line 4: has 2 travel times"),
        ("1 0 2", "1 5 2", "line 4: has travel from a place to itself"),
    ],
)
def test_a_wrong_travel_table_is_refused(tmp_path, old, new, words):
    (fault,) = faults_of(
        lambda folder: load_benchmark(write(folder, "s.fjs", VEHICLES.replace(old, new))), tmp_path
    )
    assert words in fault
