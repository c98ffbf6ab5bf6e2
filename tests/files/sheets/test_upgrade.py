"""A file that release 1.0.0 accepted is never refused, and keeps its columns."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.samples import workbook
from tests.files.sheets.shop import export, left, stops, windows

HEADINGS = [
    *[
        "Status",
        "State",
        "Stage",
        "Done",
        "Remaining",
        "Due",
        "Release date",
        "Unit",
        "Priority",
        "Notes",
        "",
    ],
    *["Item To Manufacture", "Qty To Manufacture", "Day of week", "first_day", "last_day", "pause", "notice"],
    *["Duration", "Repeats", "Time zone", "Basic start date", "start_utc", "Due (weeks)", "Mon"],
]
CELLS = [
    *[
        "",
        "x",
        "-",
        "#N/A",
        "0",
        "3",
        "2,5",
        "1.000",
        "-3",
        "1e400",
        "ASAP",
        "Total",
        "yes",
        "Friday",
        "weekly",
    ],
    *[
        "2027-03-24",
        "03/04/2027",
        "9999-12-31",
        "46470.25",
        "06:00",
        "2027-10-31 02:30",
        "UTC",
        "REL CNF",
        "Done",
    ],
    *["bracket", "drill", "*"],
]
further_columns = st.lists(
    st.tuples(st.sampled_from(HEADINGS), st.sampled_from(CELLS), st.sampled_from(CELLS)),
    min_size=1,
    max_size=4,
)


def widened(rows, columns):
    return "".join(f"{row};{';'.join(cells)}\n" for row, *cells in zip(rows, *columns, strict=True))


@settings(max_examples=80)
@given(columns=further_columns)
def test_no_further_column_refuses_orders_or_changes_their_ids(tmp_path_factory, columns):
    folder, content = (
        tmp_path_factory.getbasetemp(),
        widened(["Lot;Name;Count", "A;hinge;2", "B;42;3"], columns),
    )
    before = [("A", "hinge", 2), ("B", "0042", 3)]
    assert {(order.id, order.product, order.quantity) for order in export(folder, content).orders} <= set(
        before
    )
    assert left(export(folder, content, {"status": "", "done": ""})) == before


@settings(max_examples=80)
@given(columns=further_columns)
def test_no_further_column_refuses_maintenance_or_moves_its_times(tmp_path_factory, columns):
    folder = tmp_path_factory.getbasetemp()
    rows = ["Station;From;To", "saw;06:00;07:00", "paint;2027-03-24 08:00;2027-03-24 09:00"]

    def times(plant):
        return {(entry.machines, entry.basis, entry.start, entry.end) for entry in plant.maintenance}

    assert times(stops(folder, widened(rows, columns))) <= times(stops(folder, "\n".join(rows)))


def merged(book):
    book.active.merge_cells("A2:A3")


@pytest.mark.parametrize(
    "content",
    [
        "Item To Manufacture,Qty To Manufacture\nProduct,Qty\nhinge,2\n",
        "Product,Qty,Note,Status\nhinge,2,a",
        workbook(
            [["Product", "Qty", "Note"], ["hinge", 2], [None, None, "call Meyer"], ["# end", None, "x"]]
        ),
        workbook([["Product", "Qty", "Note"], ["hinge", 2], [None, None, "second line"]], edit=merged),
        workbook([["Product", "Qty", "Done"], ["hinge", 2, "=1+1"]]),
        workbook(
            Export=[["Item To Manufacture", "Qty"], ["bracket", 9]], Plan=[["Product", "Qty"], ["hinge", 2]]
        ),
    ],
    ids=["title", "short last row", "remarks", "merged", "formula", "second sheet"],
)
def test_what_is_newly_understood_does_not_get_in_the_way(tmp_path, content):
    assert left(export(tmp_path, content)) == [(None, "hinge", 2)]


def test_a_newly_known_date_column_is_named_and_not_applied(tmp_path):
    plant = stops(tmp_path, "Equipment,Basic start date,Start time,End time\nsaw,24.03.2027,06:00,07:00\n")
    assert windows(plant) == ["saw 06:00-07:00"]
    assert 'write start_date = "Basic start date"' in plant.doubts[0]
