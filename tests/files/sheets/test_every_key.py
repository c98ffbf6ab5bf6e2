"""Each key of a mapping reads a column whose heading says nothing, and an empty one reads none."""

import pytest

from supervisor.files.toml.columns import MaintenanceColumns, OrdersColumns
from tests.files.samples import plant_of
from tests.files.sheets.shop import MACHINES, export, stops, windows

DAY, NEXT = "2027-03-24", "2027-03-25"
NOT_COLUMNS = {"statuses", "ignore", "decimal_mark", "times_in", "units"}
ORDER = {"id": "W-1", "product": "hinge", "quantity": 5, "status": "open", "weight": 3, "from_step": 1}
DATES = {"due": f"{NEXT} 13:00", "release": f"{DAY} 05:00", "zone": "UTC"}
ORDERS = [
    ORDER | DATES | {"done": 2},
    ORDER | DATES | {"remaining": 3},
    ORDER | DATES | {"done": 1, "lost": 1, "unit": "pcs"},
]
DAILY = {"machine": "saw", "start": "06:00", "end": "07:00"}
WINDOWS = [
    (DAILY | {"date": DAY, "status": "open", "zone": "UTC"}, "saw 03-24 07:00 to 03-24 08:00"),
    ({"machine": "saw", "date": DAY, "start": "06:00", "length": "90 min"}, "saw 03-24 06:00 to 03-24 07:30"),
    (
        {"machine": "saw", "start_date": DAY, "start_time": "22:00", "end_date": NEXT, "end_time": "23:00"},
        "saw 03-24 22:00 to 03-25 23:00",
    ),
    (
        DAILY | {"days": "wed", "first_day": DAY, "last_day": NEXT, "pause": "yes"},
        f"saw wed 06:00-07:00 {DAY}..{NEXT} pause",
    ),
    (DAILY | {"duration": "20min", "notice": "5min"}, "saw 06:00-07:00 for 20"),
]


def mapped(read, folder, row):
    headings = {key: f"K{position}" for position, key in enumerate(row)}
    content = f"{','.join(headings.values())}\n{','.join(map(str, row.values()))}\n"
    plant = read(folder, content, headings)
    assert plant.doubts == ()
    return plant


def test_these_cases_have_every_key():
    assert {key for row in ORDERS for key in row} == OrdersColumns.model_fields.keys() - NOT_COLUMNS
    tested_elsewhere = {"needs", "count", "reason"}  # With resources, and with reasons.
    keys = tested_elsewhere | {key for row, _ in WINDOWS for key in row}
    assert keys == MaintenanceColumns.model_fields.keys() - NOT_COLUMNS


@pytest.mark.parametrize("row", ORDERS)
def test_orders(tmp_path, row):
    table = f"""
    [[orders]]
    product = "hinge"
    quantity = 5
    due = {NEXT}T13:00:00Z
    release = {DAY}T05:00:00Z
    """
    (read,), (stated,) = mapped(export, tmp_path, row).orders, plant_of(tmp_path, MACHINES + table).orders
    assert (read.id, read.product, read.quantity, read.done, read.weight) == ("W-1", "hinge", 5, 2, 3)
    assert (read.due, read.release) == (stated.due, stated.release)


@pytest.mark.parametrize(("row", "expected"), WINDOWS)
def test_maintenance(tmp_path, row, expected):
    assert windows(mapped(stops, tmp_path, row)) == [expected]


def test_the_upgrade_notes_keys_bring_back_the_old_reading_of_orders(tmp_path):
    content = (
        f"Reference,Product,Qty,Qty done,State,Due date,Release date\nWH/MO/001,hinge,5,2,Done,{NEXT},{DAY}\n"
    )
    plant = export(tmp_path, content, dict.fromkeys(["status", "done", "due", "release", "id"], ""))
    standing = plant_of(tmp_path, MACHINES + 'orders = [{product = "hinge", quantity = 5}]')
    assert (plant.orders, plant.doubts) == (standing.orders, ())


def test_the_upgrade_notes_keys_bring_back_the_old_reading_of_maintenance(tmp_path):
    content = (
        f"Machine,From,To,Day of week,Valid from,Valid until,Status\nsaw,06:00,07:00,Wed,{DAY},{NEXT},Done\n"
    )
    plant = stops(tmp_path, content, dict.fromkeys(["status", "days", "first_day", "last_day"], ""))
    assert (windows(plant), plant.doubts) == (["saw 06:00-07:00"], ())
