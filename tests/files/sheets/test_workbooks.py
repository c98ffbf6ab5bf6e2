import re
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from supervisor.model.ticks import HOUR, MINUTE
from tests.files.samples import faults_of, instant, line_text, orders_of, windows_of, with_sheet_xml, workbook

HEADER = ["product", "quantity", "id"]
ROWS = [HEADER, ["blue", 2, 1042], [42, 3.0000000000000004, None]]
ORDERS = [("blue", 2, "1042"), ("0042", 3, None)]
STOPS = ["machine", "start", "end"]


def test_a_title_gaps_and_other_columns_are_passed_over(tmp_path):
    rows = [["Week 12"], [], [None, "Qty", "note", "Item", "Order"], [None, 2, "#N/A", " Blue", 1042], []]
    assert orders_of(tmp_path, workbook([*rows, [None, "3,00", None, 42]])) == ORDERS


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb'dimension ref="[^"]*"', b'dimension ref="A1"', xml),
        lambda xml: re.sub(rb'dimension ref="[^"]*"', b'dimension ref="A1:XFD1048576"', xml),
        lambda xml: re.sub(rb"<dimension[^>]*>", b"", xml),
        lambda xml: xml.replace(
            b"</sheetData>", b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
        ),
        lambda xml: re.sub(rb'(r="[A-C]?)3"', rb'\g<1>1000000"', xml),
        lambda xml: re.sub(rb'<row r="\d+"', b"<row", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: xml.replace(b"<v>2</v>", b"<f>1+1</f><v>2</v>"),
        lambda xml: xml.replace(
            b"</sheetData>", b'<row r="9"><c r="A9" t="str"><f>""</f><v></v></c></row></sheetData>'
        ),
    ],
    ids=[
        "small",
        "huge",
        "no size",
        "far format",
        "far row",
        "no numbers",
        "prefix",
        "formula",
        "blank formula",
    ],
)
def test_sheets_as_other_programs_write_them(tmp_path, change):
    assert orders_of(tmp_path, with_sheet_xml(workbook(ROWS), change)) == ORDERS


def test_a_format_of_zeros_is_part_of_a_name_or_an_id(tmp_path):
    def pad(book):
        book.active["A2"].number_format = book.active["C2"].number_format = "0000"

    line = line_text(["42", "0042"])
    assert orders_of(tmp_path, workbook([HEADER, [42, 1, 7]], edit=pad), line) == [("0042", 1, "0007")]
    (fault,) = faults_of(orders_of, tmp_path, workbook([HEADER, [42, 1, 7]]), line)
    assert "the number 42 could be product '42' or '0042'" in fault


def test_one_workbook_holds_orders_and_maintenance(tmp_path):
    data = workbook(Notes=[["read me"]], Stops=[STOPS, ["press", 0, 60]], Week=ROWS)
    assert orders_of(tmp_path, data) == ORDERS
    assert windows_of(tmp_path, data) == [("press", "zero", 0, MINUTE)]


def test_of_two_sheets_that_fit_the_named_or_visible_one_is_read(tmp_path):
    old = [HEADER, ["blue", 9]]
    assert orders_of(tmp_path, workbook(Old=old, Orders=ROWS)) == ORDERS
    hidden = workbook(New=ROWS, Old=old, edit=lambda book: setattr(book["Old"], "sheet_state", "hidden"))
    assert orders_of(tmp_path, hidden) == ORDERS
    (fault,) = faults_of(orders_of, tmp_path, workbook(Old=old, New=ROWS))
    assert "sheets 'Old' and 'New' could each hold the orders" in fault


@pytest.mark.parametrize("edit", [None, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)])
def test_date_and_time_cells(tmp_path, edit):
    rows = [
        STOPS,
        [
            "press",
            datetime.fromisoformat("2027-04-03 14:29:59.998"),
            datetime.fromisoformat("2027-04-04 00:00"),
        ],
        ["press", time(14, 30), timedelta(hours=24)],
    ]
    assert windows_of(tmp_path, workbook(rows, edit=edit)) == [
        ("press", "dated", instant("2027-04-03T12:30Z"), instant("2027-04-03T22:00Z")),
        ("press", "daily", 870 * MINUTE, 24 * HOUR),
    ]


def test_a_date_cell_merged_over_its_rows(tmp_path):
    rows = [
        ["date", *STOPS],
        [date(2027, 1, 4), "press", time(6), time(7)],
        [None, "press", time(8), time(9)],
    ]
    windows = windows_of(tmp_path, workbook(rows, edit=lambda book: book.active.merge_cells("A2:A3")))
    assert [start for _, _, start, _ in windows] == [
        instant("2027-01-04T05:00Z"),
        instant("2027-01-04T07:00Z"),
    ]


@pytest.mark.parametrize(
    ("row", "merged", "words"),
    [
        (["blue", 1.125], None, "row 3, column B (quantity): 1.125 is not a whole number"),
        (["blue", True], None, "'TRUE' is not a number"),
        (["blue", 1, "#REF!"], None, "column C (id): '#REF!' is a spreadsheet's error"),
        (["blue", 1, "=C2"], None, "column C (id) is a formula without a stored result"),
        (["blue", 1, 12345678901234567], None, "may have lost digits"),
        (["blue", 1], "C2:C3", "order id 'A' is repeated from row 2"),
        (["blue"], "B2:B3", "column B (quantity) is merged with the cell above"),
    ],
)
def test_refusals(tmp_path, row, merged, words):
    data = workbook(
        [HEADER, ["blue", 2, "A"], row], edit=merged and (lambda book: book.active.merge_cells(merged))
    )
    (fault,) = faults_of(orders_of, tmp_path, data)
    assert words in fault


def test_a_workbook_cut_anywhere_is_refused(tmp_path):
    data = workbook(ROWS)
    for length in [*range(0, len(data), 211), 1, 2, 3, len(data) - 1]:
        assert faults_of(orders_of, tmp_path, data[:length])[0].startswith("orders.csv: ")
