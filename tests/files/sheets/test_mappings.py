"""[orders_columns] and [maintenance_columns], and the mappings that refusals offer."""

import pytest

from tests.files.samples import faults_of, plant_of, workbook
from tests.files.sheets.pasting import choices, offered, table
from tests.files.sheets.shop import SHOP, after_pasting, export, left, stops, windows

EXPORT = (
    "Nr,Zlecenie,Wyrób,Ilość,Gotowe,Stan,Ważność\n1,Z-71,hinge,5,2,Otwarte,3\n2,Z-72,bracket,4,0,Anulowane,\n"
)
MAPPING = {"id": "Zlecenie", "product": "Wyrób", "quantity": "Ilość"}
STATUSES = "Order,Product,Qty,Done,Status\nA,hinge,5,2,Open\nB,hinge,4,0,Cancelled\n"


@pytest.mark.parametrize("encode", [str.encode, lambda text: text.replace(",", ";").encode("cp1250")])
def test_a_mapping_reads_any_language(tmp_path, encode):
    more = {
        "done": "gotowe",
        "status": " STAN ",
        "statuses": ["otwarte"],
        "weight": "Ważność",
        "ignore": "Nr",
    }
    plant = export(tmp_path, encode(EXPORT), MAPPING | more)
    assert (left(plant), plant.orders[0].weight, plant.doubts) == ([("Z-71", "hinge", 3)], 3, ())
    assert plant.id_column == "Zlecenie"


def test_remaining_is_the_quantity_less_what_is_done(tmp_path):
    plant = export(tmp_path, EXPORT, MAPPING | {"remaining": "Gotowe"})
    assert [(order.quantity, order.done) for order in plant.orders] == [(5, 3), (4, 4)]


def test_empty_headings_bring_back_the_reading_of_every_row(tmp_path):
    content = "Order,Product,Qty,Done,Remaining,Status\nA,hinge,5,2,3,Open\nB,hinge,4,0,4,Cancelled\n"
    plant = export(tmp_path, content, {"status": "", "done": ""})
    assert ([(order.left, order.done) for order in plant.orders], plant.doubts) == (
        [(5, None), (4, None)],
        (),
    )


def test_an_ignored_column_is_neither_read_nor_named_nor_missed(tmp_path):
    plant = export(tmp_path, STATUSES, {"ignore": ["status", "Gone"]})
    assert (len(plant.orders), plant.doubts, "Status" in str(plant.readings)) == (2, (), False)


def test_listed_statuses_overrule_the_known_words(tmp_path):
    assert left(export(tmp_path, STATUSES, {"statuses": ["Cancelled"]})) == [("B", "hinge", 4)]


@pytest.mark.parametrize(
    ("statuses", "ids"), [(["REL"], "AB"), (["rel", "CRTD"], "ABD"), (["REL PRT"], "B"), (["REL CNF"], "C")]
)
def test_listed_codes_of_sap_are_found_among_others(tmp_path, statuses, ids):
    cells = zip("ABCD", ["REL", "REL  MACM PRT", "REL  CNF  PRT", "CRTD MANC"], strict=True)
    content = "Order,Product,Qty,Status\n" + "".join(f"{order},hinge,1,{cell}\n" for order, cell in cells)
    assert "".join(order.id for order in export(tmp_path, content, {"statuses": statuses}).orders) == ids


def test_a_slip_in_the_listed_statuses_does_not_stop_the_line_in_silence(tmp_path):
    content = STATUSES.replace("Open", "Confirmed")
    (doubt,) = export(tmp_path, content, {"statuses": ["Confimed", "Late"]}).doubts
    assert choices(doubt) == [("orders_columns", {"statuses": ["Confirmed", "Late"]})]


def test_a_mapping_states_the_decimal_mark(tmp_path):
    assert "state the file's decimal_mark" in faults_of(export, tmp_path, "Product;Qty\nhinge;1.200\n")[0]
    assert left(export(tmp_path, "Product;Qty\nhinge;1.200\n", {"decimal_mark": ","})) == [
        (None, "hinge", 1200)
    ]


@pytest.mark.parametrize("key", ["id", "product", "quantity", "done", "status", "due", "weight"])
@pytest.mark.parametrize("form", [str, lambda text: workbook([row.split(",") for row in text.split()])])
def test_a_mapped_heading_that_the_file_lacks_is_refused_by_name(tmp_path, key, form):
    (fault,) = faults_of(export, tmp_path, form(STATUSES), {key: "Statos"})
    assert f"row 1 has no column 'Statos' for orders_columns.{key}" in fault
    assert fault.endswith("did you mean 'Status'?")


@pytest.mark.parametrize(
    ("mapping", "cell", "words"),
    [
        ({"due": "X"}, "ASAP", "row 2, column C (X): 'ASAP' is not a time"),
        ({"done": "X"}, "-1", "'-1' is negative"),
        ({"weight": "X"}, "0", "'0' is too small"),
        ({"status": "X", "statuses": ["a"]}, "#N/A", "is a spreadsheet's error"),
        ({"statuses": ["a"]}, "a", "has no column that is headed as a status"),
    ],
)
def test_in_a_mapped_column_a_wrong_value_is_a_fault(tmp_path, mapping, cell, words):
    (fault,) = faults_of(export, tmp_path, f"Product,Qty,X\nhinge,1,{cell}\n", mapping)
    assert words in fault


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[orders_columns]\nqty = "A"', "orders_columns.qty is an unknown key; did you mean 'quantity'?"),
        ("[orders_columns]\nid = 1", "orders_columns.id: 1 is not a heading"),
        ('[orders_columns]\nproduct = ""', "orders_columns.product is empty, but each row needs one"),
        ('[orders_columns]\ndone = "A"\nremaining = "B"', "remaining is in place of done"),
        ("[orders_columns]\nstatuses = []", "so no row would count"),
        ('[orders_columns]\nstatus = ""\nstatuses = ["a"]', 'cannot go with status = ""'),
        ("[orders_columns]\nignore = [true]", "is not a list of words"),
        ('[orders_columns]\ntime_unit = "1min"', "move it to the top of the file"),
        ('[[orders_columns]]\nid = "A"', "begin it with [orders_columns], in single brackets"),
        ('[maintenance_columns]\nend = "A"\nlength = "B"', "length is in place of end"),
        ('[maintenance_columns]\ntimes_in = "hours"', "'hours' is not a duration"),
    ],
)
def test_a_bad_mapping_has_one_clear_fault(tmp_path, text, words):
    (fault,) = faults_of(plant_of, tmp_path, SHOP + text)
    assert words in fault


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (EXPORT, [("Z-71", "hinge", 5), ("Z-72", "bracket", 4)]),
        (
            "Zlecenia na tydzień\n\n" + EXPORT.replace(",", ";"),
            [("Z-71", "hinge", 5), ("Z-72", "bracket", 4)],
        ),
        (workbook([["Plan"], ["Job ref", "Thing", 'How "many"'], ["J1", "hinge", 2]]), [("J1", "hinge", 2)]),
        ("product,quantiy\nhinge,2\n", [(None, "hinge", 2)]),
        ("Order,Widget,Qty\nA,hinge,42\n", [("A", "hinge", 42)]),
        ("Product,Order qty,Planned qty\nhinge,2,3\n", [(None, "hinge", 2)]),
        ("Order,Work order,Product,Qty\nA,B,hinge,2\n", [("A", "hinge", 2)]),
        ("Product,Qty (good ones)\nhinge,2\n", [(None, "hinge", 2)]),
    ],
)
def test_pasting_the_offered_mapping_reads_the_orders(tmp_path, content, expected):
    assert left(after_pasting(export, tmp_path, content)) == expected


def test_the_offer_keeps_what_the_plant_file_maps_already(tmp_path):
    mapping = {"product": "Wyrób", "status": "Stan", "statuses": ["Otwarte"]}
    faults = faults_of(export, tmp_path, EXPORT, mapping)
    assert faults[0].endswith("in place of its [orders_columns]:")
    assert left(export(tmp_path, EXPORT, offered(faults))) == [("Z-71", "hinge", 5)]


def test_what_is_left_is_not_offered_as_the_quantity(tmp_path):
    (fault,) = faults_of(export, tmp_path, "Order,Product,Open qty\nA,hinge,2\n")
    assert "'Open qty' shrinks as parts are made, so the order's whole quantity is needed" in fault


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Maszyna,Od,Do\nsaw,06:00,07:00\n", "saw 06:00-07:00"),
        ("Maszyna,Od,Do\nsaw,5,20\n", "saw 5 to 20"),
        ("Do,Maszyna,Od\n2027-03-24 07:00,saw,2027-03-24 06:00\n", "saw 03-24 06:00 to 03-24 07:00"),
        ("Maszyna,Dzień,Od,Do\nsaw,24.03.2027,22:00,02:00\n", "saw 03-24 22:00 to 03-25 02:00"),
        ("Machine,Start,Duration\nsaw,06:00,45\n", "saw 06:00-06:45"),
        ("Machine,Start,Duration\nsaw,5,10\n", "saw 5 to 15"),
        ("Machine,Date,Start,Hours\nsaw,2027-03-24,23:00,2\n", "saw 03-24 23:00 to 03-25 01:00"),
        ("Machine,Weekday,At,Takes\nsaw,Friday,06:00,90 min\n", "saw fri 06:00-07:30"),
        ("Machine,Date\nsaw,2027-03-24\n", "saw 03-24 00:00 to 03-25 00:00"),
        ("Machine,Start date,Duration (h)\nsaw,2027-03-24,2\n", "saw 03-24 00:00 to 03-25 00:00 for 120"),
        ("Maszyna,Od,Do\nsaw,2027-03-24,2027-03-26\n", "saw 00:00-24:00 2027-03-24..2027-03-26"),
        ("Machine,Start (shop),End\nsaw,06:00,07:00\n", "saw 06:00-07:00"),
        (
            "Subjects,Request Date,Equipment,Scheduled Date,Duration,Stage,Recurrent,Repeat Every,"
            "Repeat Unit\n"
            "Blade,2027-03-01,saw,2027-03-24 06:00:00,0.5,New Request,False,1,Weeks\n"
            "Belt,2027-03-01,saw,2027-03-02 06:00:00,2.0,Repaired,False,1,Weeks\n",
            "saw 03-24 06:00 to 03-24 06:30",
        ),
    ],
)
def test_pasting_the_offered_mapping_reads_the_maintenance(tmp_path, content, expected):
    plant = after_pasting(stops, tmp_path, content)
    assert (windows(plant), plant.doubts) == ([expected], ())


def test_the_mapping_of_one_file_does_not_touch_the_other(tmp_path):
    assert len(export(tmp_path, STATUSES, table("maintenance_columns", {"status": ""})).orders) == 1


def test_a_heading_with_an_invisible_character_can_be_pasted(tmp_path):
    plant = after_pasting(export, tmp_path, "Wa\x9dre,Wie\x7fviel\nhinge,2\n")
    assert left(plant) == [(None, "hinge", 2)]


def test_an_unknown_status_is_named_once_however_it_is_spelt(tmp_path):
    content = "Id,Product,Qty,Status\nA,hinge,1,Trié\nB,hinge,2,Trie\u0301\nC,hinge,3,TRIÉ\n"
    (doubt,) = export(tmp_path, content).doubts
    assert "has 'TRIÉ' as a status" in doubt
    assert len(export(tmp_path, content, {"statuses": ["TRIÉ"]}).orders) == 3
