import os
import struct

import pytest

from supervisor.files.plant.load import load_plant
from tests.files.samples import (
    LINE,
    faults_of,
    line_text,
    orders_of,
    plant_of,
    windows_of,
    with_sheet_xml,
    workbook,
)

WINDOW = '[[maintenance]]\nmachine = "press"\nstart = 1\nend = 2\n'
SHEET = workbook([["product", "quantity"], ["blue", 1]])


def machines(count):
    tables = "".join(f'[[machines]]\nname = "m{j}"\n' for j in range(count))
    return f'{tables}[[products]]\nname = "blue"\ntimes = {[1] * count}\n'


def order(quantity):
    return f'[[orders]]\nproduct = "blue"\nquantity = {quantity}\n'


def test_the_limits_themselves_are_allowed(tmp_path):
    assert len(plant_of(tmp_path, machines(100)).line.machines) == 100
    plant = plant_of(
        tmp_path, line_text(["blue", *(f"p{k}" for k in range(9999))]) + order(10_000) + WINDOW * 10_000
    )
    assert (len(plant.line.products), plant.orders[0].quantity, len(plant.maintenance)) == (
        10_000,
        10_000,
        10_000,
    )
    assert len(orders_of(tmp_path, "product,quantity\n" + "blue,1\n" * 10_000 + "Total,10000\n")) == 10_000


def long_sheet():
    row = b'<row><c t="inlineStr"><is><t>blue</t></is></c><c><v>1</v></c></row>'
    return with_sheet_xml(SHEET, lambda xml: xml.replace(b"</sheetData>", row * 100_100 + b"</sheetData>"))


def stating_size(size):
    """The last part claims another size than it has."""
    at = SHEET.rindex(b"PK\x01\x02") + 24
    return SHEET[:at] + struct.pack("<I", size) + SHEET[at + 4 :]


PAST = {
    "machines": (plant_of, lambda: machines(101), "limit of 100 machines"),
    "products": (plant_of, lambda: line_text([f"p{k}" for k in range(10_001)]), "limit of 10,000 products"),
    "one order": (plant_of, lambda: LINE + order(10**18), "limit of 10,000 parts"),
    "two orders": (plant_of, lambda: LINE + order(5000) + order(5001), "limit of 10,000 parts"),
    # The broken TOML at the end shows that the list is refused unparsed.
    "windows": (plant_of, lambda: LINE + WINDOW * 10_001 + "[", "limit of 10,000 windows"),
    "inline": (plant_of, lambda: "maintenance = [" + "{start = 1}," * 20_000, "limit of 10,000 windows"),
    "work": (plant_of, lambda: LINE.replace("[2, 3]", '["300d", 1]') + order(200), "more than 100 years"),
    "size": (plant_of, lambda: LINE + "#" * 10_000_000, "limit of 10 MB"),
    "rows": (orders_of, lambda: "product,quantity\n" + "blue,0\n" * 100_001, "limit of 100,000 rows"),
    "parts": (orders_of, lambda: "product,quantity,done\nblue,20000,9999\n", "limit of 10,000 parts"),
    "stops": (windows_of, lambda: "machine,start,end\n" + "press,1,2\n" * 10_001, "limit of 10,000 windows"),
    "sheet": (orders_of, long_sheet, "limit of 100,000 rows"),
    "unpacked": (orders_of, lambda: stating_size(100_000_001), "limit of 100 MB"),
    "understated": (orders_of, lambda: stating_size(10), "not a whole xlsx workbook"),
}


@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(tmp_path, case):
    read, content, words = PAST[case]
    (fault,) = faults_of(read, tmp_path, content())
    assert words in fault


def test_a_flood_of_faults_is_cut_short(tmp_path):
    faults = faults_of(orders_of, tmp_path, "product,quantity\n" + "pink,1\n" * 5000)
    assert len(faults) == 201
    assert "more than these 200 faults" in faults[-1]


def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "line.toml")
    assert (
        "is a folder, a pipe or a device"
        in faults_of(lambda folder: load_plant(folder / "line.toml"), tmp_path)[0]
    )
