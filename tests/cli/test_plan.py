import json
from xml.etree import ElementTree

import pytest

from tests.cli.commands import ENIM, fms, hard_benchmark

SHIFT = """
name = "press shop"
time_unit = "1min"
timezone = "Europe/Paris"
machines = [{name = "press"}]
products = [{name = "lid", times = [60]}]
orders = [{product = "lid", quantity = 3, id = "WO-7"}]
shifts = [{name = "early", start = "06:00", end = "14:00"}]
"""


@pytest.fixture
def shift(tmp_path):
    path = tmp_path / "shift.toml"
    path.write_text(SHIFT)
    return path


def planned(*arguments):
    result = fms("plan", *arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_json_has_the_promised_fields_and_whole_numbers(solver):
    plan = planned(ENIM, "--solver", solver)
    assert list(plan) == ["makespan", "lower_bound", "status", "solver", "seconds", "sequence", "operations"]
    assert json.dumps(list(plan.values())[:4]) == f'[21, 21, "optimal", "{solver}"]'
    assert sorted(plan["sequence"]) == ["blue-1", "green-1", "red-1"]
    assert len(plan["operations"]) == 9
    first = {"job": "blue-1", "product": "blue", "machine": "engraving", "start": 0, "end": 2}
    assert plan["operations"][0] == first


def test_the_chart_shows_windows_and_the_proof_within_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    output = fms("plan", ENIM).stdout
    assert "\nassembly  " + "#" * 20 + "[blue-1" in output
    assert "\nblue-1   0-2        6-9       13-16\n" in output
    assert "makespan 21, proven optimal" in output
    assert max(map(len, output.splitlines())) == 80


def test_a_long_plan_gives_its_sequence_in_runs_and_its_overrun_by_order(shift):
    shift.write_text(SHIFT.replace("quantity = 3", "quantity = 500"))
    output = " ".join(fms("plan", shift, "--at", "2027-03-01 06:00").stdout.split())
    assert "Sequence: 500 x lid " in output
    assert "492 of 500 parts will not fit before the shift ends at 14:00: 492 x lid (order WO-7)." in output


def test_a_plan_without_proof_gives_its_gap_and_repeats_with_a_seed(tmp_path):
    arguments = (hard_benchmark(tmp_path), "--workers", 1, "--iterations", 3, "--time-limit", 200)
    first, second = planned(*arguments), planned(*arguments)
    assert first["status"] == "feasible"
    assert first["sequence"] == second["sequence"]
    verdict = f"makespan {first['makespan']}, lower bound {first['lower_bound']}, gap "
    assert verdict in fms("plan", *arguments).stdout


def test_orders_and_maintenance_replace_the_plant_files_own(tmp_path):
    (tmp_path / "orders.csv").write_text("product,quantity\nblue,1\n")
    (tmp_path / "stops.csv").write_text("machine,start,end\npackaging,0,5.5\n")
    plan = planned(ENIM, "--orders", tmp_path / "orders.csv", "--maintenance", tmp_path / "stops.csv")
    assert (plan["sequence"], plan["makespan"]) == (["blue-1"], 8.5)


def test_no_orders_is_an_empty_plan(shift):
    shift.write_text(SHIFT.replace("quantity = 3", "quantity = 0"))
    assert planned(shift)["operations"] == []
    assert "press shop: 0 parts on 1 machine" in fms("plan", shift).stdout


def test_without_at_the_whole_shift_is_planned(shift):
    assert planned(shift)["makespan"] == 180
    assert "will not fit" not in fms("plan", shift).stdout


def test_late_in_the_shift_it_names_the_part_that_will_not_fit(shift):
    arguments = ("plan", shift, "--at", "2027-03-01 11:30")
    warning = "1 of 3 parts will not fit before the shift ends at 14:00: lid-3 (number 3, order WO-7)."
    assert warning in " ".join(fms(*arguments).stdout.split())
    result = fms(*arguments, "--json")
    assert warning in result.stderr
    assert [operation["start"] for operation in json.loads(result.stdout)["operations"]] == [330, 390, 1440]


def test_at_takes_a_time_of_day_and_between_shifts_picks_the_next(shift):
    assert planned(shift, "--at", "07:00")["makespan"] == 240
    assert "shift early, from Tue 2027-03-02 06:00" in fms("plan", shift, "--at", "2027-03-01 15:00").stdout


def test_a_square_matrix_needs_rows(tmp_path):
    square = tmp_path / "square.txt"
    square.write_text("2 2\n1 2\n7 3\n")
    refused = fms("plan", square)
    assert (refused.returncode, "--rows" in refused.stderr) == (2, True)
    for rows, first_machine in (("jobs", 8), ("machines", 3)):
        operations = planned(square, "--rows", rows)["operations"]
        assert max(o["end"] for o in operations if o["machine"] == "m1") == first_machine


def test_the_chart_and_the_table_are_written(tmp_path):
    planned(ENIM, "--gantt", tmp_path / "plan.svg", "--csv", tmp_path / "plan.csv")
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()[1] == "1,blue-1,blue,,engraving,0,2"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--csv", "nowhere/plan.csv"], "the folder nowhere does not exist"),
        (["--gantt", "."], "is a folder"),
        (["--csv", "hard.txt"], "is an input"),
        (["--csv", "out", "--gantt", "./out"], "is also given to --gantt"),
        (["--csv", "x" * 300], "File name too long"),
        (["--orders", "orders.csv"], "--orders is for a plant file"),
    ],
)
def test_bad_paths_are_refused_before_the_search(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = fms("plan", hard_benchmark(tmp_path), *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["hard.txt"]


@pytest.mark.parametrize(
    "flag",
    [
        *(f"--time-limit={value}" for value in ("-1", "nan", "inf", "soon")),
        *("--workers=0", "--iterations=0", "--seed=-1", "--solver=best", "--rows=jobs", "--instance=1"),
        *("--at=teatime", "--at=90", "--at=2027-02-30 10:00", "--at=9999-12-31 23:00"),
    ],
)
def test_a_bad_flag_exits_2_and_is_named(shift, flag):
    result = fms("plan", shift, flag)
    assert (result.returncode, result.stdout) == (2, "")
    assert flag.partition("=")[0] in result.stderr


def test_names_are_never_markup(shift):
    shift.write_text(SHIFT.replace("lid", "[/b]:smile:").replace("press", "[red]"))
    output = fms("plan", shift).stdout
    assert "[red] shop: 3 parts" in output
    assert "\n[/b]:smile:-1  0-60\n" in output
