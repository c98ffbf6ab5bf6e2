import csv
import json
import tomllib
from dataclasses import replace
from datetime import datetime, timedelta
from xml.etree import ElementTree

import pytest

from supervisor.cli.planning import report, search
from supervisor.files.plant.load import load_plant
from supervisor.planning.horizon import outlook
from supervisor.planning.solve import solve
from tests.cli.commands import ENIM, SLOTS, fms, hard_benchmark

SHIFT = """
name = "press shop"
time_unit = "1min"
timezone = "Europe/Paris"
machines = [{name = "press"}]
products = [{name = "lid", times = [60]}]
orders = [{product = "lid", quantity = 3, id = "WO-7"}]
shifts = [{name = "early", start = "06:00", end = "14:00"}]
"""
RUSH = """
time_unit = "1min"
machines = [{name = "old", stage = "press"}, {name = "new", stage = "press"}, {name = "paint"}]
products = [{name = "lid", times = [6, "-", 2]}, {name = "cup", times = ["-", 4, 2]}]
orders = [{product = "lid", quantity = 2, id = "WO-1", due = 10, weight = 3}, {product = "cup", quantity = 1}]
maintenance = [{machine = "old", start = 0, end = 17, duration = 5}]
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
    assert list(plan)[:7] == [
        "makespan",
        "lower_bound",
        "status",
        "solver",
        "seconds",
        "sequence",
        "operations",
    ]
    assert (plan["tardiness"], plan["tardiness_bound"], plan["slots"]) == (0, 0, [])
    assert plan["orders"][0] == {"id": None, "product": "blue", "end": 16, "due": None, "late": 0}
    assert json.dumps(list(plan.values())[:4]) == f'[21, 21, "optimal", "{solver}"]'
    assert sorted(plan["sequence"]) == ["blue-1", "green-1", "red-1"]
    assert len(plan["operations"]) == 9
    first = {"job": "blue-1", "product": "blue", "machine": "engraving", "start": 0, "end": 2}
    assert plan["operations"][0] == first | {
        "order": None,
        "step": 1,
        "step_name": None,
        "pieces": 1,
        "breaks": [],
    }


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


def test_json_gives_machines_orders_and_slots(tmp_path):
    (tmp_path / "rush.toml").write_text(RUSH)
    plan = planned(tmp_path / "rush.toml")
    figures = ("makespan", "lower_bound", "tardiness", "tardiness_bound", "status")
    assert [plan[key] for key in figures] == [14, 14, 12, 12, "optimal"]
    assert {"id": "WO-1", "product": "lid", "end": 14, "due": 10, "late": 4} in plan["orders"]
    assert plan["slots"] == [{"machine": "old", "start": 12, "end": 17}]
    routes = {(o["product"], o["order"], o["machine"]) for o in plan["operations"] if o["machine"] != "paint"}
    assert (routes, len(plan["operations"])) == ({("lid", "WO-1", "old"), ("cup", None, "new")}, 6)


def test_the_report_names_stages_late_orders_and_slots(tmp_path):
    (tmp_path / "rush.toml").write_text(RUSH)
    output = " ".join(fms("plan", tmp_path / "rush.toml").stdout.split())
    for words in (
        "Stage press: old or new",
        "lid-2 WO-1 6-12 on old 12-14",
        "order product end due late weight WO-1 lid 14 10 4 3",
        "slot on start end old 12 17",
        "1 of 1 order with a due time will be late: tardiness 12, proven the least",
    ):
        assert words in output


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        (
            (14, 0),
            "tardiness 12, not proven the least makespan 14, proven the least at this",
        ),
        ((7, 6), "tardiness 12, lower bound 6 makespan 14, lower bound 7 at this tardiness, gap 50.00%"),
    ],
)
def test_what_is_not_proven_is_not_called_optimal(tmp_path, capsys, bounds, words):
    (tmp_path / "rush.toml").write_text(RUSH)
    plant = load_plant(tmp_path / "rush.toml")
    view = outlook(plant, 0)
    lower, least = (bound * plant.time_unit for bound in bounds)
    report.show(plant, view, replace(solve(view.problem), lower_bound=lower, tardiness_bound=least))
    output = " ".join(capsys.readouterr().out.split())
    assert words in output
    assert "optimal" not in output


def test_35_hours_of_work_that_are_due_in_30_are_known_to_be_late(tmp_path):
    orders = ", ".join(f'{{ id = "W{k}", product = "lid", quantity = 1, due = 30 }}' for k in range(35))
    (tmp_path / "full.toml").write_text(
        'time_unit = "1h"\nmachines = [{ name = "saw" }]\nproducts = [{ name = "lid", times = [1] }]\n'
        f"orders = [{orders}]\n"
    )
    output = " ".join(fms("plan", tmp_path / "full.toml", "--iterations", 1).stdout.split())
    assert "5 of 35 orders with a due time will be late: tardiness 15, lower bound 5 makespan" in output


def test_a_daily_slot_is_shown_on_the_clock_for_the_days_that_the_plan_reaches(shift):
    shift.write_text(
        SHIFT + 'maintenance = [{machine = "press", start = "06:00", end = "06:30", duration = 30}]'
    )
    output = " ".join(fms("plan", shift, "--at", "2027-03-01 06:00").stdout.split())
    assert "slot on start end press Mon 03-01 06:00:00 Mon 03-01 06:30:00 makespan 210" in output


def test_the_shipped_slots_beat_the_same_work_as_fixed_windows(tmp_path):
    plan = planned(SLOTS)
    assert (plan["tardiness"], plan["makespan"], plan["status"]) == (0, 191, "optimal")
    fixed = []
    for share in (0, 0.5, 1):
        rows = ["machine,start,end"]
        for entry in tomllib.loads(SLOTS.read_text())["maintenance"]:
            start = entry["start"] + share * (entry["end"] - entry["duration"] - entry["start"])
            rows.append(f"{entry['machine']},{start},{start + entry['duration']}")
        (tmp_path / "fixed.csv").write_text("\n".join(rows))
        plan = planned(SLOTS, "--maintenance", tmp_path / "fixed.csv")
        fixed.append((plan["tardiness_bound"], plan["lower_bound"]))
    assert fixed[0] == (19, 229)
    assert min(fixed) > (0, 191)


def test_no_time_can_be_misread_in_the_night_when_summer_time_ends(shift, tmp_path):
    night = SHIFT.replace("06:00", "22:00").replace("14:00", "06:00").replace("[60]", "[20]")
    shift.write_text(night.replace("quantity = 3", "quantity = 16"))
    result = fms("plan", shift, "--at", "2027-10-30 22:00", "--csv", tmp_path / "plan.csv")
    assert "done Sun 2027-10-31 02:20:00 CET" in " ".join(result.stdout.split())
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[14]["start_time"], rows[14]["end_time"]) == (
        "2027-10-31 02:40:00+02:00",
        "2027-10-31 02:00:00+01:00",
    )
    for kind in ("time", "moment"):
        spans = ([datetime.fromisoformat(row[f"{edge}_{kind}"]) for edge in ("start", "end")] for row in rows)
        assert {end - start for start, end in spans} == {timedelta(minutes=20)}


def test_the_chart_of_a_line_with_stages_names_each_machine_and_the_late_order(tmp_path):
    (tmp_path / "rush.toml").write_text(RUSH)
    planned(tmp_path / "rush.toml", "--gantt", tmp_path / "plan.svg")
    words = " ".join(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())
    assert {"old", "new", "paint"} <= set(words.split())
    assert "WO-1" in words


@pytest.mark.parametrize(
    ("flags", "is_hurried"),
    [(["--time-limit", 0.2], True), (["--time-limit", 1, "--iterations", 5], False)],
)
def test_a_hurried_first_plan_of_a_cell_is_searched_by_rules_and_says_so(flags, is_hurried, monkeypatch):
    started = []
    monkeypatch.setattr(search, "is_first_cell", lambda _: True)
    monkeypatch.setattr(search, "warm_in_the_background", lambda: started.append("compiler"))
    result = fms("plan", ENIM.with_name("machining.toml"), "--json", *flags)
    assert result.returncode == 0
    assert json.loads(result.stdout)["makespan"] > 0
    assert ("by priority rules alone" in result.stderr) == is_hurried
    assert started == ["compiler"] * is_hurried
