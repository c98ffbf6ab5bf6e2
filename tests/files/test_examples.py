import json
import re
from itertools import permutations
from pathlib import Path

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.ticks import HOUR, SECOND
from supervisor.model.wiring.links import ModbusLink, OpcUaLink
from supervisor.net.timed.timing import schedule
from supervisor.planning.horizon import outlook
from tests.cli.commands import fms
from tests.files.samples import instant, plant_of, windows_of
from tests.files.sheets.shop import export

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "plant_config"
NOW = instant("2027-03-24T06:00+01:00")
OPTIMA = {
    "enim": 21,
    "paper/table1": 15,
    **{
        f"paper/table7-2m-{mix}": best for mix, best in [("bg", 15), ("bgr", 17), ("bbgr", 19), ("bbggr", 23)]
    },
    **{
        f"paper/table7-3m-{mix}": best for mix, best in [("bg", 18), ("bgr", 21), ("bbgr", 24), ("bbggr", 26)]
    },
    "paper/table8-case1": 27,
    "paper/table8-case2": 45,
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.toml")), ids=lambda path: path.stem)
def test_each_example_loads_without_warning_and_stays_on_loopback(path):
    plant = load_plant(path)
    assert outlook(plant, NOW).problem.parts
    assert all(
        "127.0.0.1" in link.endpoint for link in plant.links if isinstance(link, OpcUaLink | ModbusLink)
    )
    assert not plant.doubts


@pytest.mark.parametrize("name", OPTIMA)
def test_the_papers_cases_have_their_optima(name):
    problem = outlook(load_plant(EXAMPLES / f"{name}.toml"), NOW).problem
    assert (
        min(schedule(problem, order).makespan for order in permutations(problem.parts))
        == OPTIMA[name] * SECOND
    )


def test_the_shift_is_one_shifts_work_at_any_time_of_day():
    plant = load_plant(EXAMPLES / "shift.toml")
    problem = outlook(plant, NOW).problem
    assert not plant.calendar.recurs(plant.maintenance)
    assert {type(link) for link in plant.links} == {OpcUaLink, ModbusLink}
    assert len(problem.parts) == 300
    assert 6 * HOUR < schedule(problem, problem.parts).makespan < 8 * HOUR


def test_the_starting_file_still_loads_with_its_comments_switched_on(tmp_path):
    (tmp_path / "orders.csv").write_text("product,quantity,Work order\nred,2,WO-1\n")
    (tmp_path / "maintenance.csv").write_text("machine,start,end\n")
    text = re.sub(r"(?m)^# (?=\w+ = |\[\[?\w+\]\]?$)", "", (EXAMPLES / "enim.toml").read_text())
    plant = plant_of(tmp_path, text)
    assert (len(plant.orders), len(plant.line.changeovers), len(plant.calendar.shifts)) == (4, 1, 1)
    assert (plant.orders[0].weight, plant.maintenance[-1].duration, plant.doubts) == (3, 1200 * SECOND, ())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_manuals_examples_load(tmp_path):
    line = "\n".join(blocks("plant-file.md", "toml"))
    plant = plant_of(tmp_path, line)
    assert (len(plant.line.stages), len(plant.maintenance), len(plant.calendar.shifts)) == (3, 5, 2)
    assert plant.doubts == plant_of(tmp_path, line + blocks("spreadsheets.md", "toml")[0]).doubts == ()
    orders, stops = blocks("spreadsheets.md", "csv")
    read = export(tmp_path, orders, line=line)
    shown = "\n".join(read.readings).replace(f"{tmp_path}/", "")
    assert (shown in (ROOT / "docs/spreadsheets.md").read_text(), read.doubts) == (True, ())
    assert [basis for *_, basis, _, _ in windows_of(tmp_path, stops, line)] == ["dated"] * 2 + ["daily"] * 2


def test_the_manuals_routes_load(tmp_path):
    shop, orders_columns, _ = blocks("routes.md", "toml")
    (tmp_path / "routings.csv").write_text(blocks("routes.md", "csv")[0])
    plant = plant_of(tmp_path, f'routes_file = "routings.csv"\n{shop}{orders_columns}')
    assert ([len(product.route) for product in plant.line.products], plant.doubts) == ([4, 3], ())


def test_the_manuals_lots_load(tmp_path):
    plant = plant_of(tmp_path, blocks("lots.md", "toml")[0])
    assert [part.pieces for part in outlook(plant, NOW).problem.parts] == [2000] * 22 + [1000]


def test_the_manuals_resources_load(tmp_path):
    plant = plant_of(tmp_path, "\n".join(blocks("resources.md", "toml")))
    assert ([resource.count for resource in plant.line.resources], plant.doubts) == ([2, 1, 8], ())


def test_the_week_keeps_every_due_time_and_goes_on_after_the_holiday():
    at = ["--at", "2027-05-03 06:00", "--workers", 1, "--time-limit", 60, "--iterations", 20]
    plan = json.loads(fms("plan", EXAMPLES / "week/week.toml", *at, "--json").stdout)
    assert (len(plan["sequence"]), plan["tardiness"], len(plan["slots"])) == (128, 0, 1)
    assert 4 * 24 * 60 < plan["makespan"] < 5 * 24 * 60


def test_the_two_presses_are_one_stage_on_two_protocols():
    plant = load_plant(EXAMPLES / "presses.toml")
    _, presses, _ = plant.line.stages
    assert [type(plant.links[machine]) for machine in presses.machines] == [OpcUaLink, ModbusLink]
