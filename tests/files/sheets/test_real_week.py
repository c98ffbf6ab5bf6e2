"""What a plant met in its first week, each with its right value. Alone, the line takes 145 minutes."""

import csv
import json
from collections import Counter

import pytest
from openpyxl import load_workbook

from supervisor.files.plan_csv import write_plan_csv
from supervisor.model.ticks import MINUTE
from supervisor.net.timed.timing import schedule
from supervisor.planning.horizon import outlook
from tests.cli.commands import fms
from tests.files.samples import faults_of, instant, plant_of, write
from tests.files.sheets.shop import (
    MACHINES,
    SHOP,
    after_pasting,
    each_way_to_settle,
    export,
    left,
    stops,
    windows,
)

WEDNESDAY, FRIDAY = "2027-03-24T06:00+01:00", "2027-03-26T06:00+01:00"
STATUSES = """Order,Product,Qty,Status
A1,bracket,3,Confirmed
A2,hinge,5,Cancelled
A3,bracket,4,Done
A4,hinge,2,Draft
"""


def makespan(plant, at=WEDNESDAY):
    problem = outlook(plant, instant(at)).problem
    return schedule(problem, problem.parts).makespan / MINUTE


@pytest.mark.parametrize("day", range(22, 27))
@pytest.mark.parametrize("hour", [6, 14, 22])
def test_three_shifts_round_the_clock_can_be_planned_from_each_start(tmp_path, day, hour):
    shifts = "".join(
        f'[[shifts]]\nname = "{start}"\nstart = "{start}:00"\nend = "{end}:00"\ndays = "mon-fri"\n'
        for start, end in [(6, 14), (14, 22), (22, 6)]
    )
    plant = plant_of(tmp_path, MACHINES + 'orders = [{product = "bracket", quantity = 3}]\n' + shifts)
    assert makespan(plant, f"2027-03-{day}T{hour:02}:00+01:00") == 85


def test_cancelled_done_and_draft_orders_make_nothing(tmp_path):
    plant = export(tmp_path, STATUSES)
    assert (left(plant), plant.doubts) == ([("A1", "bracket", 3)], ())


def test_cancelled_done_and_draft_maintenance_closes_nothing(tmp_path):
    rows = "".join(
        f"saw,2027-03-24 06:00,2027-03-24 08:00,{state}\n" for state in ("Cancelled", "Done", "Draft")
    )
    content = f"Machine,Start,End,Status\n{rows}"
    assert makespan(stops(tmp_path, content)) == 145
    assert makespan(stops(tmp_path, content + "saw,2027-03-24 06:00,2027-03-24 07:00,Planned\n")) == 205


def test_what_is_done_is_not_made_again(tmp_path):
    plant = export(tmp_path, "Order,Product,Qty,Qty done,Qty remaining\nA1,bracket,10,8,2\nA2,hinge,5,5,0\n")
    assert [(order.quantity, order.done) for order in plant.orders] == [(10, 8), (5, 5)]
    assert (len(outlook(plant, instant(WEDNESDAY)).problem.parts), plant.doubts) == (2, ())


def test_a_row_counter_and_the_work_order_are_both_named(tmp_path):
    content = "ID,Work order,Product,Qty\n1,WO-31,hinge,2\n2,WO-32,bracket,2\n"
    before = export(tmp_path, content)
    doubt, (after, kept) = each_way_to_settle(export, tmp_path, content)
    assert "column A (ID) and column B (Work order) could each be the id" in doubt
    assert [
        (plant.id_column, plant.orders[0].id, plant.orders[0].other_ids) for plant in (before, after, kept)
    ] == [
        ("ID", "1", (("Work order", "WO-31"),)),
        ("Work order", "WO-31", (("ID", "1"),)),
        ("ID", "1", (("Work order", "WO-31"),)),
    ]


def test_boxes_are_named(tmp_path):
    content = "Order,Product,Qty,Unit\nA1,bracket,3,pcs\nA2,hinge,2,box of 12\n"
    doubt, (counted, ignored) = each_way_to_settle(export, tmp_path, content)
    assert "column D (Unit) is not read" in doubt
    assert "row 3, in spite of 'box of 12'" in doubt
    assert left(counted) == [("A1", "bracket", 3), ("A2", "hinge", 24)]
    assert left(ignored) == left(export(tmp_path, content)) == [("A1", "bracket", 3), ("A2", "hinge", 2)]


def test_a_row_for_each_day_is_named(tmp_path):
    content = "Date,Product,Qty,Id\n2027-03-24,bracket,3,A\n2027-03-25,hinge,4,B\n"
    doubt, (due, released, ignored) = each_way_to_settle(export, tmp_path, content)
    assert "column A (Date) is not read" in doubt
    assert due.orders[0].due.ticks == released.orders[1].release.ticks == instant("2027-03-25T00:00+01:00")
    assert ignored.orders == export(tmp_path, content).orders


def test_due_and_release_dates_are_read_and_the_priority_is_named(tmp_path):
    content = (
        "Order,Product,Qty,Due date,Priority,Release date\n"
        "A1,bracket,3,2027-03-26,Low,2027-03-25\nA2,hinge,1,2027-03-24 07:00,Urgent,2027-03-24\n"
    )
    doubt, (plant,) = each_way_to_settle(export, tmp_path, content)
    assert "column E (Priority) is not read" in doubt
    assert [(order.due.ticks, order.release.ticks, order.weight) for order in plant.orders] == [
        (instant("2027-03-27T00:00+01:00"), instant("2027-03-25T00:00+01:00"), 1),
        (instant("2027-03-24T07:00+01:00"), instant("2027-03-24T00:00+01:00"), 1),
    ]


def test_fridays_window_closes_only_friday(tmp_path):
    plant = stops(tmp_path, "Machine,Day of week,From,To\nsaw,Friday,06:00,08:00\n")
    assert (makespan(plant), makespan(plant, FRIDAY), plant.doubts) == (145, 265, ())


def test_one_row_that_lost_its_date_format_is_named(tmp_path):
    content = "Machine,Start,End\nsaw,46470.25,46470.5\ndrill,2027-03-24 07:00,2027-03-24 08:00\n"
    doubt, _ = each_way_to_settle(stops, tmp_path, content)
    assert (
        "'46470.25', which looks like 2027-03-24 without its format, but counts from time zero in row 2"
        in doubt
    )


def test_times_that_state_their_zone(tmp_path):
    plant = stops(tmp_path, "Machine,Start,End\nsaw,2027-03-24 06:00 CET,2027-03-24 07:00 CET\n")
    assert (makespan(plant), plant.doubts) == (205, ())


def test_a_start_with_a_duration_in_hours_is_read_with_the_offered_mapping(tmp_path):
    plant = after_pasting(stops, tmp_path, "Equipment,Scheduled Date,Duration\nsaw,2027-03-24 06:00,1.5\n")
    assert (makespan(plant), plant.doubts) == (235, ())


def test_a_weekly_job_without_a_time_of_day_becomes_a_slot_with_the_offered_mapping(tmp_path):
    content = (
        "Name,Starts On,Ends On,Frequency,Recurrence Type,Days Of Week,Estimated Hours,Asset Name\n"
        "Blade,2027-01-04,2027-12-20,1,weekly,Monday,1,saw\n"
    )
    assert "the planner places the work within its day" in faults_of(stops, tmp_path, content)[-1]
    plant = after_pasting(stops, tmp_path, content)
    assert (windows(plant), plant.doubts) == (["saw mon 00:00-24:00 2027-01-04..2027-12-20 for 60"], ())
    fortnightly = after_pasting(stops, tmp_path, content.replace(",1,weekly", ",2,weekly"))
    assert "column D (Frequency) is not read, so the window comes each week" in fortnightly.doubts[0]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_the_plan_of_the_night_with_an_hour_twice(tmp_path, name):
    night = """
        orders = [{product = "bracket", quantity = 22}]
        shifts = [{name = "night", start = "22:00", end = "06:00"}]
        maintenance = [{machine = "saw", start = "02:15", end = "02:45"}]
    """
    plant = plant_of(tmp_path, MACHINES + night)
    view = outlook(plant, instant("2027-10-30T22:00+02:00"))
    write_plan_csv(tmp_path / name, plant, schedule(view.problem, view.problem.parts), view.zero)
    if name.endswith("csv"):
        header, *rows = csv.reader((tmp_path / name).read_text("utf-8-sig").splitlines())
    else:
        header, *rows = ([str(cell) for cell in row] for row in load_workbook(tmp_path / name).active.values)
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    for row in rows:
        for edge in ("start", "end"):
            assert instant(row[f"{edge}_moment"]) == view.zero + int(row[edge]) * MINUTE
            assert row[f"{edge}_time"] == row[f"{edge}_moment"].replace("T", " ")
    spans = [(row["start_moment"], row["end_moment"]) for row in rows]
    assert ("2027-10-31T02:50:00+02:00", "2027-10-31T02:10:00+01:00") in spans


@pytest.mark.parametrize(
    ("flag", "content", "products", "minutes"),
    [
        ("--orders", STATUSES, {"bracket": 3}, 85),
        (
            "--orders",
            "Order,Material Number,Order quantity (GMEIN),Delivered quantity (GMEIN),System Status\n"
            "7001,000000000000000042,4,0,REL PRT\n7002,bracket,6,6,TECO CNF DLV\n",
            {"0042": 4},
            30,
        ),
        (
            "--orders",
            "ID,Item To Manufacture,Qty To Manufacture,Manufactured Qty,Status\n"
            "MFG-WO-2027-00017,bracket,7,4,In Process\n",
            {"bracket": 3},
            85,
        ),
        (
            "--orders",
            "Reference,Product,Quantity,UoM,State\nWH/MO/00023,[B-7] bracket,3.00,Units,Confirmed\n",
            {"bracket": 3},
            85,
        ),
        ("--maintenance", "Machine,Day of week,From,To\nsaw,Wednesday,06:00,08:00\n", {"bracket": 6}, 265),
    ],
    ids=["statuses", "SAP", "ERPNext", "Odoo", "weekday"],
)
def test_plan_takes_an_export_as_it_is(tmp_path, caplog, flag, content, products, minutes):
    line, sheet = write(tmp_path, "line.toml", SHOP), write(tmp_path, "export.csv", content)
    plan = json.loads(fms("plan", line, "--at", "2027-03-24 06:00", flag, sheet, "--json").stdout)
    assert Counter(part.rpartition("-")[0] for part in plan["sequence"]) == products
    assert (plan["makespan"], caplog.text) == (minutes, "")


def test_check_says_what_it_made_of_each_column_and_row(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "line.toml", SHOP + '[orders_columns]\nid = "order"\nignore = ["Secret"]\n')
    rows = [f"{row},ACME,box,x" for row in STATUSES.splitlines()[1:]]
    write(
        tmp_path,
        "erp.csv",
        "\n".join(["Order,Product,Qty,Status,Customer,Unit,Secret", *rows, "Total,,14\n"]),
    )
    write(tmp_path, "stops.csv", "Week 12\nMachine,From,To\nsaw,09:00,09:10\n")
    result = fms("check", "line.toml", "--orders", "erp.csv", "--maintenance", "stops.csv")
    assert result.returncode == 0
    assert "3 parts, 1 maintenance window" in result.stdout
    assert result.stdout[result.stdout.index("erp.csv") :].splitlines() == [
        "erp.csv: 1 row read as orders, 4 left out",
        "  column A (Order): id (mapped)",
        "  column B (Product): product",
        "  column C (Qty): quantity",
        "  column D (Status): status",
        "  column E (Customer): not used",
        "  column F (Unit): not used",
        "  1 column ignored",
        "  1 row left out: cancelled (row 3)",
        "  1 row left out: done (row 4)",
        "  1 row left out: not released (row 5)",
        "  1 row left out: a sum of other rows (row 6)",
        "  3 parts to make",
        "",
        "stops.csv: 1 row read as maintenance, 0 left out",
        "  the header is row 2; what stands above it is not read",
        "  column A (Machine): machine",
        "  column B (From): start",
        "  column C (To): end",
    ]
    assert 'write ignore = ["Secret", "Unit"] under [orders_columns]' in result.stderr + caplog.text
