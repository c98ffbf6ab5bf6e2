import csv
from datetime import datetime

import pytest
from openpyxl import load_workbook

from supervisor.files.plan_csv import write_plan_csv
from supervisor.model.errors import InputError
from supervisor.net.timed.timing import schedule
from supervisor.planning.horizon import outlook
from tests.files.samples import instant, line_text, plant_of

ZERO = instant("2027-03-24T06:00+01:00")


def written(folder, name, file="plan.csv", zero=None):
    orders = f"[[orders]]\nproduct = '{name}'\nquantity = 1\nid = '@1'\n"
    plant = plant_of(folder, line_text([name]).replace("[2, 3]", "[0.000001, 2.5]") + orders)
    problem = outlook(plant, ZERO).problem
    write_plan_csv(folder / file, plant, schedule(problem, problem.parts), zero)
    return folder / file


def test_a_plan_with_the_plants_clock(tmp_path):
    assert written(tmp_path, "a, b", zero=ZERO).read_bytes().decode().split("\r\n") == [
        "\ufeffposition,job,product,order,machine,start,end,start_time,end_time,start_moment,end_moment",
        '1,"a, b-1","a, b",\'@1,press,0,0.000001,2027-03-24 06:00:00,2027-03-24 06:00:00,'
        "2027-03-24T06:00:00+01:00,2027-03-24T06:00:00+01:00",
        '1,"a, b-1","a, b",\'@1,Fräse 2,0.000001,2.500001,2027-03-24 06:00:00,2027-03-24 06:00:02,'
        "2027-03-24T06:00:00+01:00,2027-03-24T06:00:02+01:00",
        "",
    ]


def test_a_part_has_a_row_for_one_machine_of_each_stage(tmp_path):
    text = """
        machines = [{name = "a", stage = "s"}, {name = "b", stage = "s"}, {name = "c"}]
        products = [{name = "x", times = [2, "-", 1]}, {name = "y", times = ["-", 3, 1]}]
        orders = [{product = "x", quantity = 1}, {product = "y", quantity = 1}]
    """
    plant = plant_of(tmp_path, text)
    problem = outlook(plant, ZERO).problem
    write_plan_csv(tmp_path / "plan.csv", plant, schedule(problem, problem.parts), None)
    rows = (tmp_path / "plan.csv").read_text().splitlines()[1:]
    assert rows == ["1,x-1,x,,a,0,2", "1,x-1,x,,c,2,3", "2,y-1,y,,b,0,3", "2,y-1,y,,c,3,4"]


@pytest.mark.parametrize(
    ("name", "cell"), [("=1+1", "'=1+1"), ("+A1", "'+A1"), ("-A1", "'-A1"), ("a;=1", "a;'=1"), ("a=1", "a=1")]
)
def test_a_name_never_becomes_a_formula(tmp_path, name, cell):
    with written(tmp_path, name).open(encoding="utf-8-sig", newline="") as file:
        assert {row["product"] for row in csv.DictReader(file)} == {cell}


@pytest.mark.parametrize("name", ["=1+1", "0042"])
def test_a_workbook_keeps_names_as_text(tmp_path, name):
    row = load_workbook(written(tmp_path, name, "plan.xlsx", ZERO)).active[3]
    assert (row[2].value, row[2].data_type) == (name, "s")
    assert (row[6].value, row[8].value) == (2.500001, datetime.fromisoformat("2027-03-24 06:00:02"))


@pytest.mark.parametrize(
    ("file", "words"), [("line.toml", "was read from"), ("no/plan.csv", "cannot be written")]
)
def test_bad_places(tmp_path, file, words):
    with pytest.raises(InputError, match=words):
        written(tmp_path, "blue", file)
