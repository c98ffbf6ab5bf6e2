"""Exports whose headings mislead, and whose values tell."""

import io
import re
import zipfile
from datetime import datetime, time

import pytest

from tests.files.samples import faults_of, with_sheet_xml, workbook
from tests.files.sheets.shop import after_pasting, each_way_to_settle, export, left, stops, windows

RANGE = "Machine,Start date,End date,Start time,End time,{}\nsaw,2027-05-01,{},12:00,{},{}\n"


def parts(plant):
    return sum(order.left for order in plant.orders)


@pytest.mark.parametrize(
    ("heading", "last", "end", "days", "expected"),
    [
        ("Day", "2027-05-31", "12:30", "daily", "saw 12:00-12:30 2027-05-01..2027-05-31"),
        ("Day", "2027-05-02", "12:30", "every day", "saw 12:00-12:30 2027-05-01..2027-05-02"),
        ("Day", "2027-05-31", "24:00", "daily", "saw 12:00-24:00 2027-05-01..2027-05-31"),
        ("Day", "2027-05-31", "12:30", '"mon, tue"', "saw mon,tue 12:00-12:30 2027-05-01..2027-05-31"),
        ("Day of week", "2027-05-31", "12:30", "daily", "saw 12:00-12:30 2027-05-01..2027-05-31"),
        ("Day", "2027-05-31", "12:30", "weekly", "saw sat 12:00-12:30 2027-05-01..2027-05-31"),
    ],
)
def test_a_window_recurs_within_its_dates(tmp_path, heading, last, end, days, expected):
    plant = stops(tmp_path, RANGE.format(heading, last, end, days))
    assert (windows(plant), plant.doubts) == ([expected], ())


@pytest.mark.parametrize(("last", "days"), [("05-03", "sat-mon"), ("05-31", "monthly"), ("05-01", "daily")])
def test_days_that_may_mean_something_else_leave_the_machine_closed_with_a_doubt(tmp_path, last, days):
    plant = stops(tmp_path, RANGE.format("Day", f"2027-{last}", "12:30", days))
    assert windows(plant) == [f"saw 05-01 12:00 to {last} 12:30"]
    assert len(plant.doubts) == 1 and repr(days) in plant.doubts[0]


def rewritten(data, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return out.getvalue()


def test_the_0_of_a_formula_counts_only_in_a_workbook_that_was_calculated(tmp_path):
    book = workbook([["product", "quantity"], ["hinge", 2], ["bracket", 7]])
    data = with_sheet_xml(book, lambda xml: xml.replace(b"<v>7</v>", b"<f>5-2</f><v>0</v>"))
    (fault,) = faults_of(export, tmp_path, data)
    assert "row 3, column B (quantity) is a formula without a stored result" in fault
    assert parts(export(tmp_path, rewritten(data, lambda xml: xml.replace(b'fullCalcOnLoad="1"', b"")))) == 2


def test_strict_open_xml_is_read(tmp_path):
    def strict(xml):
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
        xml = re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", xml)
        xml = xml.replace(b"<workbookPr ", b'<workbookPr dateCompatibility="0" ')
        return xml.replace(b"<workbook ", b'<workbook conformance="strict" ')

    rows = [["machine", "start", "end"], ["saw", time(6), time(7)]]
    rows.append(["drill", *map(datetime.fromisoformat, ["2027-05-01 08:00", "2027-05-01 09:00"])])
    data = rewritten(workbook(rows, edit=lambda book: setattr(book, "iso_dates", True)), strict)
    assert windows(stops(tmp_path, data)) == ["saw 06:00-07:00", "drill 05-01 08:00 to 05-01 09:00"]


@pytest.mark.parametrize(("heading", "cell"), [("status", "open"), ("due", "2027-05-04 12:00")])
def test_rows_that_are_hardly_standing_orders_are_offered_their_ids(tmp_path, heading, cell):
    content = (
        f"name,item,customer,quantity,{heading}\nDemand 01,hinge,Ash,6,{cell}\nDemand 02,hinge,Oak,4,{cell}\n"
    )
    _, (once, standing) = each_way_to_settle(export, tmp_path, content)
    assert left(once) == [("Demand 01", "hinge", 6), ("Demand 02", "hinge", 4)]
    assert left(standing) == [(None, "hinge", 6), (None, "hinge", 4)]
    doubt, _ = each_way_to_settle(export, tmp_path, f"item,quantity,{heading}\nhinge,6,{cell}\n")
    assert "no column holds ids, so these are standing orders" in doubt


def test_a_forgotten_id_is_a_doubt(tmp_path):
    content = "Id,Product,Qty,Status\nA,hinge,1,open\n,hinge,2,open\n,bracket,3,\n"
    assert "column A (Id) is empty in row 3, which" in each_way_to_settle(export, tmp_path, content)[0]


@pytest.mark.parametrize("heading", ["Work Order", "Parent"])
def test_the_steps_of_one_order_are_a_doubt(tmp_path, heading):
    head = f"ID,{heading},Item,Qty,Status\nJ1,WO-1,hinge,10,Completed\nJ2,WO-1,hinge,10,Open\n"
    (doubt,) = export(tmp_path, head + "J3,WO-1,hinge,10,Open\n").doubts
    assert f"column B ({heading}) has 'WO-1' in rows 2, 3, 4" in doubt
    assert export(tmp_path, head + "J3,WO-1,bracket,10,Open\n").doubts == ()


@pytest.mark.parametrize("word", ["Produced", "Manufactured", "Fabriqué", "Gefertigt"])
def test_a_word_that_heads_what_is_done_is_a_status_too(tmp_path, word):
    content = f"Id,Product,Qty,Status\nA,hinge,10,{word}\nB,hinge,5,Validated\nC,hinge,5,In progress\n"
    plant = export(tmp_path, content)
    assert (parts(plant), plant.doubts) == (10, ())


def test_no_offer_counts_unknown_statuses_wholesale(tmp_path):
    content = "Id,Product,Qty,Status\nA,hinge,1,Open\nB,hinge,2,Cancelled\nC,hinge,4,Hecho\n"
    assert list(map(parts, each_way_to_settle(export, tmp_path, content)[1])) == [1, 5]
    assert list(map(parts, each_way_to_settle(export, tmp_path, content + "D,hinge,8,Listo\n")[1])) == [1]


@pytest.mark.parametrize(
    ("heading", "made", "readings"),
    [
        ("Process Loss Qty", 8, [5, 7]),
        ("Process Loss Qty", 3, [10, 12]),
        ("Scrap", 8, [5, 7]),
        ("NOK", 8, [5, 7]),
    ],
)
def test_lost_parts_have_a_mapping_for_each_reading(tmp_path, heading, made, readings):
    content = f"ID,Item,Qty,Manufactured Qty,{heading}\nA,hinge,10,{made},2\nB,bracket,5,0,0\n"
    assert list(map(parts, each_way_to_settle(export, tmp_path, content)[1])) == readings


@pytest.mark.parametrize("heading", ["Unit of Measure", "Unidad"])
def test_a_table_of_units_is_offered(tmp_path, heading):
    content = f"Id,Product,Qty,{heading}\nA,hinge,2.00,Dozens\nB,hinge,2.00,Pack of 4\nC,hinge,3.00,Units\n"
    assert list(map(parts, each_way_to_settle(export, tmp_path, content)[1])) == [35, 7]


def test_units_hold_for_every_count_in_a_row(tmp_path):
    mapping = {"unit": "UoM", "units": {"dozens": 12}}
    head = "Id,Product,Qty,Done,UoM\n"
    plant = export(tmp_path, head + "A,hinge,2.5,0.42,Dozens\nB,hinge,2,1,6\nC,hinge,3,3,kg\n", mapping)
    assert (left(plant), plant.doubts) == ([("A", "hinge", 25), ("B", "hinge", 6)], ())
    (fault,) = faults_of(export, tmp_path, head + "A,hinge,2.5,0,kg\n", mapping)
    assert "row 2, column E (UoM): 'kg' is not among `units`" in fault
    (doubt,) = export(tmp_path, head + "A,hinge,2,0,25 kg\n").doubts
    assert "units =" not in doubt


@pytest.mark.parametrize("first", ["plain", "bracket"])
def test_the_column_that_names_the_products_is_offered(tmp_path, first):
    content = f"order_no,product_type_code,quantity,description\nA,hinge,6,{first}\nB,bracket,4,printed\n"
    assert left(after_pasting(export, tmp_path, content)) == [("A", "hinge", 6), ("B", "bracket", 4)]


def test_the_column_that_names_the_machines_is_offered(tmp_path):
    content = "Asset,Where,Start,End\nblade,saw,06:00,07:00\n"
    assert windows(after_pasting(stops, tmp_path, content)) == ["saw 06:00-07:00"]


@pytest.mark.parametrize(
    ("heading", "untouched", "finished"),
    [("Produced", "0", "28.5,28.5"), ("Produced", "0", "28,28.5"), ("Open qty", "12", "28.5,0")],
)
def test_a_finished_row_need_not_be_whole(tmp_path, heading, untouched, finished):
    plant = export(tmp_path, f"Order,Product,Qty,{heading}\n1,hinge,12,{untouched}\n3,hinge,{finished}\n")
    assert (left(plant), plant.doubts) == ([("1", "hinge", 12)], ())
