"""Orders as SAP, Odoo and ERPNext export them, and as planners keep them."""

from datetime import datetime

import pytest

from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.ticks import HOUR, MINUTE
from tests.files.samples import faults_of, instant, workbook
from tests.files.sheets.shop import SHOP, each_way_to_settle, export, left

PLAIN = {
    "SAP": (
        "Order,Material Number,Material description,Order Type,Order quantity (GMEIN),"
        "Delivered quantity (GMEIN),Unit of measure (=GMEIN),Basic start date,System Status\n"
        "1000701,000000000000000042,Pin,PP01,4,0,PC,24.03.2027,REL PRT\n"
        "1000702,bracket,Bracket,PP01,6,6,PC,22.03.2027,TECO CNF DLV\n",
        [("1000701", "0042", 4)],
    ),
    "SAP, wide": (
        "Plant\tOrder\tSales Order\tMaterial\tMRP controller\tOrder quantity (GMEIN)\t"
        "Confirmed quantity (GMEIN)\t"
        "Confirmed scrap (GMEIN)\tQuantity Delivered (GMEIN)\tBasic finish date\tStart date (sched)\t"
        "Actual finish date\tActual release date\tSystem Status\tUser Status\tDeletion flag\tEntered by\n"
        "1000\t701\t55\thinge\t001\t9,000\t3,000\t1,000\t2,000\t26.03.2027\t24.03.2027\t00.00.0000\t"
        "22.03.2027\t"
        "REL  PCNF PDLV PRC  MACM\tINIT\t\tMEYER\n"
        "1000\t702\t56\tgone\t001\t1,000\t0,000\t0,000\t0,000\t26.03.2027\t\t\t\tREL  DLFL\t\tX\tMEYER\n"
        "1000\t703\t57\thinge\t001\t1,000\t0,000\t0,000\t0,000\t26.03.2027\t\t\t\tCRTD MANC\t\t\tMEYER\n"
        "1000\t704\t58\thinge\t001\t2,000\t1,000\t0,000\t0,000\t26.03.2027\t\t\t\tREL  CNF\t\t\tMEYER\n"
        "\t\t\t\t\t13,000\t4,000\t1,000\t2,000\t\t\t\t\t\t\t\t\n",
        [("701", "hinge", 7)],
    ),
    "SAP, German": (
        "Auftrag;Material;Materialkurztext;Auftragsart;Auftragsmenge (GMEIN);Gelieferte Menge (GMEIN);"
        "Mengeneinheit (=GMEIN);Eckstarttermin;Eckendtermin;Systemstatus\n"
        "701;000000000000000042;Stift;PP01;4;1;ST;24.03.2027;26.03.2027;FREI TRÜC VOKL\n"
        "702;hinge;Scharnier;PP01;4;0;ST;24.03.2027;26.03.2027;EROF\n"
        "703;hinge;Scharnier;PP01;4;0;ST;24.03.2027;26.03.2027;TABG RÜCK\n".encode("cp1252"),
        [("701", "0042", 3)],
    ),
    "SAP, French": (
        "Ordre;Article;Désignation article;Quantité d'ordre (GMEIN);Quantité livrée (GMEIN);Statut système\n"
        "701;hinge;Charnière;4;1;LANC IMPR\n702;hinge;Charnière;4;0;LANC CONF\n"
        "703;hinge;Charnière;4;0;TCLO\n",
        [("701", "hinge", 3)],
    ),
    "SAP, by description": (
        "Order,Material,Material description,Order quantity (GMEIN)\n701,771204,Hinge,2\n",
        [("701", "hinge", 2)],
    ),
    "ERPNext": (
        "ID,Item To Manufacture,Qty To Manufacture,Manufactured Qty,Status\n"
        "MFG-WO-2027-00007,bracket,5,2,In Process\n",
        [("MFG-WO-2027-00007", "bracket", 3)],
    ),
    "ERPNext, wide": (
        "Sr,ID,Docstatus,Status,Item To Manufacture,Item Name,BOM No,Company,Qty To Manufacture,"
        "Material Transferred for Manufacturing,Manufactured Qty,Process Loss Qty,Sales Order,Stock UOM,"
        "Planned Start Date,Actual Start Date,Expected Delivery Date,Operation (Operations),"
        "Status (Operations)\n"
        "1,MFG-WO-2027-00007,1,Not Started,hinge,Door hinge,BOM-hinge-001,Works,5.0,5.0,0.0,0.0,"
        "SAL-ORD-9,Nos,"
        "2027-03-24 08:00:00,,2027-03-26,Saw,Completed\n"
        ",,,,,,,,,,,,,,,,,Drill,Pending\n"
        "2,MFG-WO-2027-00008,1,Stopped,bracket,Bracket,BOM-bracket-001,Works,5.0,0.0,0.0,0.0,SAL-ORD-8,Nos,"
        "2027-03-24 08:00:00,,,Saw,Pending\n",
        [("MFG-WO-2027-00007", "hinge", 5)],
    ),
    "ERPNext, with its parts list": (
        "ID,Item To Manufacture,Qty To Manufacture,ID (Required Items),Item Code (Required Items),"
        "Required Qty (Required Items)\nMFG-WO-2027-00007,hinge,5.0,a81f,sheet,2.5\n",
        [("MFG-WO-2027-00007", "hinge", 5)],
    ),
    "ERPNext, field names": (
        "name,production_item,qty,produced_qty,status,planned_start_date\n"
        "MFG-WO-2027-00007,hinge,5,1,Stock Reserved,2027-03-24 08:00:00.000000\n",
        [("MFG-WO-2027-00007", "hinge", 4)],
    ),
    "Odoo": (
        "Reference,Start,Product,Source,Component Status,Quantity,UoM,State\n"
        "WH/MO/00021,2027-03-24 06:00:00,[BR-1] bracket,,Available,3.00,Units,Confirmed\n",
        [("WH/MO/00021", "bracket", 3)],
    ),
    "Odoo, by code": (
        "Priority,Reference,Scheduled Date,Deadline,Product,Next Activity Deadline,Quantity To Produce,"
        "Quantity Producing,Product Unit of Measure,State\n"
        "Normal,WH/MO/00021-002,2027-03-24 06:00:00,,[0042] Pin (Steel),2027-03-25,3.0,1.0,Units,"
        "In Progress\n"
        "Normal,WH/MO/00022,2027-03-24 06:00:00,,hinge,,3.0,3.0,Units,To Close\n",
        [("WH/MO/00021-002", "0042", 3)],
    ),
    "Odoo, for import": (
        "id,name,product_id,product_qty,qty_produced,product_uom_id,date_start,state\n"
        "__export__.mrp_production_21_ab,WH/MO/00021,hinge,3.0,1.0,Units,2027-03-24 05:00:00,progress\n",
        [("__export__.mrp_production_21_ab", "hinge", 2)],
    ),
    "Odoo, French": (
        "Référence;Début;Produit;Origine;Statut des composants;Quantité à produire;UdM;État\n"
        "WH/MO/00021;2027-03-24 06:00;[H] hinge;S00004;Disponible;3,00;Unité(s);Confirmé\n"
        "WH/MO/00022;2027-03-24 06:00;[H] hinge;S00005;;3,00;Unité(s);Brouillon\n",
        [("WH/MO/00021", "hinge", 3)],
    ),
    "Odoo, German": (
        "Referenz;Produkt;Zu produzierende Menge;Maßeinheit;Status\n"
        "WH/MO/00021;[H] hinge;3;Einheit(en);In Bearbeitung\n"
        "WH/MO/00022;[H] hinge;3;Einheit(en);Abgebrochen\n",
        [("WH/MO/00021", "hinge", 3)],
    ),
    "Odoo, grouped": (
        workbook(
            [
                ["Reference", "Product", "Quantity", "State"],
                ["Confirmed (2)", None, 5],
                ["WH/MO/00021", "[H] hinge", 3, "Confirmed"],
                ["WH/MO/00022", "[B] bracket", 2, "Confirmed"],
                ["Done (1)", None, 4],
                ["WH/MO/00020", "[H] hinge", 4, "Done"],
            ]
        ),
        [("WH/MO/00021", "hinge", 3), ("WH/MO/00022", "bracket", 2)],
    ),
    "French": (
        "N° OF;Article;Qté;Reste à produire;Client;Statut\n31;hinge;5;2;Dupont;En cours\n"
        "32;hinge;5;5;Roy;Annulé\n",
        [("31", "hinge", 2)],
    ),
    "German": (
        "Auftragsnr.;Artikel;Sollmenge;Gutmenge;Kunde;Status\n31;hinge;5;3;Meyer;freigegeben\n"
        "32;hinge;5;;Kurz;storniert\n33;hinge;1;;Kurz;\n",
        [("31", "hinge", 2), ("33", "hinge", 1)],
    ),
    "a note that names the column": ("Order,Product,Qty,Qty (done)\nA,hinge,5,3\n", [("A", "hinge", 2)]),
    "more made than ordered": ("Order,Product,Qty,Remaining\nA,hinge,5,-1\n", [("A", "hinge", 0)]),
    "a retired product": ("Order,Product,Qty,Done\nA,gone,5,5\nB,hinge,1,0\n", [("B", "hinge", 1)]),
    "an id again after a cancellation": (
        "Order,Product,Qty,Status\nA,hinge,5,Cancelled\nA,hinge,4,Open\n",
        [("A", "hinge", 4)],
    ),
    "a customer's state": ("Order,Product,Qty,State,Status\nA,hinge,5,TX,Done\n", []),
    "a customer called Total": (
        "Order,Product,Qty,Customer\nA,hinge,2,ACME\nB,hinge,2,Total\n",
        [("A", "hinge", 2), ("B", "hinge", 2)],
    ),
}


@pytest.mark.parametrize("case", PLAIN)
def test_a_plain_export_needs_no_mapping_and_raises_no_doubt(tmp_path, case):
    content, expected = PLAIN[case]
    plant = export(tmp_path, content)
    assert (left(plant), plant.doubts) == (expected, ())


ROWS = ["A,bracket,3", "B,bracket,4", "C,hinge,2", "D,hinge,1"]


@pytest.mark.parametrize(
    "sums",
    [
        {4: "Total,,10"},
        {4: ",,10"},
        {0: "Total,,10"},
        {4: "Total: 4 orders,,"},
        {2: "Subtotal,,7", 4: "Subtotal,,3\nGrand Total,,10"},
        {2: ",bracket Total,7", 4: ",hinge Total,3\n,Gesamtergebnis,10"},
        {2: "*,,7", 4: "*,,3\n**,,10"},
        {2: ",,7", 4: ",,3\n,,10"},
        {2: "Total,bracket,7", 4: "Total hinge,hinge,3"},
        {2: "Sous-total,bracket,7"},
    ],
    ids=str,
)
def test_rows_that_sum_others_make_nothing(tmp_path, sums):
    rows = [text for k, row in enumerate([*ROWS, ""]) for text in (sums.get(k), row) if text]
    plant = export(tmp_path, "Order,Product,Qty\n" + "\n".join(rows) + "\n")
    assert ([order.id for order in plant.orders], plant.doubts) == (list("ABCD"), ())
    assert f"{sum(len(text.splitlines()) for text in sums.values())} left out" in plant.readings[0]


@pytest.mark.parametrize("total", [3, 8])
def test_a_total_may_be_of_all_rows_or_of_the_open_ones(tmp_path, total):
    content = f"Order,Product,Qty,Status\nA,hinge,3,Open\nB,hinge,5,Done\nTotal,,{total},\n"
    assert left(export(tmp_path, content)) == [("A", "hinge", 3)]


def test_a_sum_that_names_its_product_and_has_no_label_is_made_and_named(tmp_path):
    plant = export(tmp_path, "Order,Product,Qty\nA,hinge,3\nB,hinge,4\n,hinge,7\n")
    assert left(plant)[2] == (None, "hinge", 7)
    assert "row 4 may be a sum of other rows, but is made as an order" in plant.doubts[0]


def test_an_order_whose_product_was_forgotten_is_no_sum(tmp_path):
    (fault,) = faults_of(export, tmp_path, "Product,Qty\nhinge,3\n,3\n")
    assert "row 3, column A (Product) is empty" in fault


DOUBTFUL = {
    "an unknown status": ("Status", "Open", "Waiting for QA", "has 'Waiting for QA' as a status"),
    "numbers as statuses": ("Status", "20", "90", "has '20', '90' as a status"),
    "a status under another heading": (
        "Notes",
        "",
        "cancelled",
        "takes row 3 as open, in spite of 'cancelled'",
    ),
    "a tick for done": ("Done", "no", "yes", "takes row 3 as open, in spite of 'yes'"),
    "a tick for cancelled": ("Cancelled", "", "x", "column D (Cancelled) is not read"),
    "a tick for active": ("Active", "TRUE", "FALSE", "in spite of 'FALSE'"),
    "a percentage": ("Done %", "0", "50", "each order is made in its whole quantity"),
    "a date of completion": ("Completed", "", "2027-03-20", "column D (Completed) is not read"),
    "another count": ("Qty shipped", "0", "2", "each order is made in its whole quantity"),
    "half a part": ("Done", "0", "1.5", "row 3, column D (Done): '1.5' is not a whole number"),
    "more left than ordered": ("Remaining", "4", "9", "'9' is more than the quantity, 5"),
    "a second quantity": (
        "Pieces",
        "48",
        "60",
        "column C (Qty) and column D (Pieces) could each be the quantity",
    ),
    "a second product": ("Article", "bracket", "0042", "could each be the product"),
    "packs": ("Pack size", "1", "12", "single parts in row 3"),
    "kilograms": ("UoM", "kg", "KG", "single parts in rows 2, 3"),
    "a weight": ("weight", "1", "3", "all orders are equally urgent"),
    "a day of the week": ("Make on", "Monday", "Friday", "no say in when an order is made"),
    "a shift": ("Shift", "early", "late", "no say in when an order is made"),
    "a due word": ("Due", "", "ASAP", "row 3, column D (Due): 'ASAP' is not a time"),
    "a due date both ways": ("Due date", "", "03/04/2027", "could be day first or month first"),
    "a due date as a number": ("Due", "", "46470", "looks like 2027-03-24 without its format"),
    "a due week": ("Due date", "12", "13", "'12' is a bare number"),
    "a due date in weeks": ("Due (week)", "12", "13", "'week' in its heading cannot be applied"),
    "a release that is a revision": ("Release", "A", "B", "That column is not read in rows 2, 3"),
    "a spreadsheet's error": ("Status", "Open", "#N/A", "is a spreadsheet's error"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_in_doubt_every_row_is_made_as_before_and_each_offered_mapping_settles_it(tmp_path, case):
    heading, first, second, words = DOUBTFUL[case]
    content = f"Order,Product,Qty,{heading}\nA,bracket,4,{first}\nB,hinge,5,{second}\n"
    plant = export(tmp_path, content)
    assert left(plant) == [("A", "bracket", 4), ("B", "hinge", 5)]
    assert {(order.due, order.release, order.weight) for order in plant.orders} == {(None, None, 1)}
    assert words in each_way_to_settle(export, tmp_path, content)[0]


@pytest.mark.parametrize(
    ("headings", "cells", "settled"),
    [
        ("Done,Remaining", "8,5", [[2], [5]]),
        ("Qty done,Qty produced", "8,5", [[2], [5]]),
        ("Status,State", "Done,Open", [[], [10]]),
    ],
)
def test_two_columns_that_disagree_are_both_named(tmp_path, headings, cells, settled):
    content = f"Order,Product,Qty,{headings}\nA,hinge,10,{cells}\n"
    assert left(export(tmp_path, content)) == [("A", "hinge", 10)]
    doubt, plants = each_way_to_settle(export, tmp_path, content)
    assert all(f"({heading})" in doubt for heading in headings.split(","))
    assert [[order.left for order in plant.orders] for plant in plants] == settled


def test_one_unreadable_cell_does_not_bring_back_the_other_rows(tmp_path):
    content = "Order,Product,Qty,Status,State\nA,hinge,1,Done,Open\nB,hinge,2,Done,Closed\n"
    assert left(export(tmp_path, content)) == [("A", "hinge", 1)]


@pytest.mark.parametrize(
    ("heading", "cell", "due"),
    [
        ("due", "90", Moment(Basis.ZERO, 90 * MINUTE)),
        ("Due (h)", "2", Moment(Basis.ZERO, 2 * HOUR)),
        ("Deadline", "13:00", Moment(Basis.DAILY, 13 * HOUR)),
        ("Liefertermin", "26.03.2027", "2027-03-27T00:00+01:00"),
        ("Date d'échéance", "26/03/2027 14h30", "2027-03-26T14:30+01:00"),
        ("Due (mm/dd/yyyy)", "03/04/2027", "2027-03-05T00:00+01:00"),
        ("Due (UTC)", "2027-03-26 12:00", "2027-03-26T12:00Z"),
        ("Due", "2027-03-26 12:00 EET", "2027-03-26T10:00Z"),
        ("Due date", "46470", "2027-03-25T00:00+01:00"),
        ("Due date", "46470.25", "2027-03-24T06:00+01:00"),
        ("Due", "n/a", None),
    ],
)
def test_due_times(tmp_path, heading, cell, due):
    plant = export(tmp_path, f"Order,Product,Qty,{heading}\nA,hinge,1,{cell}\n")
    expected = Moment(Basis.DATED, instant(due)) if isinstance(due, str) else due
    assert (plant.orders[0].due, plant.doubts) == (expected, ())


def test_the_dates_of_another_column_show_that_the_day_comes_first(tmp_path):
    plant = export(tmp_path, "Order,Product,Qty,Created,Due\nA,hinge,1,24/03/2027,03/04/2027\n")
    assert plant.orders[0].due.ticks == instant("2027-04-04T00:00+02:00")


def test_a_workbooks_date_for_never_is_only_a_doubt(tmp_path):
    never = datetime.fromisoformat("9999-12-31 23:59:59.900")
    plant = export(tmp_path, workbook([["Order", "Product", "Qty", "Due"], ["A", "hinge", 1, never]]))
    assert (left(plant), len(plant.doubts)) == ([("A", "hinge", 1)], 1)


def test_a_code_and_a_name_that_are_two_products_are_refused(tmp_path):
    (fault,) = faults_of(export, tmp_path, "Product,Qty\n[0042] hinge,1\n")
    assert "'[0042] hinge' could be product '0042' or 'hinge'" in fault


def test_a_product_whose_real_name_has_brackets_wins(tmp_path):
    line = SHOP.replace('"0042"', '"[B] bracket"')
    assert left(export(tmp_path, "Product,Qty\n[B] bracket,1\n", line=line)) == [(None, "[B] bracket", 1)]


def test_a_reference_that_is_no_work_order_leaves_standing_orders(tmp_path):
    content = "Reference,Product,Qty\nDWG-7,hinge,2\n"
    assert (left(export(tmp_path, content)), export(tmp_path, content).id_column) == (
        [(None, "hinge", 2)],
        None,
    )
    _, (once, standing) = each_way_to_settle(export, tmp_path, content)
    assert (once.orders[0].id, standing.orders[0].id) == ("DWG-7", None)


def test_the_id_column_of_an_empty_odoo_export_is_the_usual_one(tmp_path):
    assert export(tmp_path, "Reference,Product,Quantity,State\n").id_column == "Reference"


def test_other_ids_are_the_columns_that_could_serve_with_the_likeliest_first(tmp_path):
    extra = [f"Extra {k}" for k in range(9)]
    rows = [
        ["ID", "Product", "Qty", "Plant", *extra, "Ticket no", "Work order"],
        *([f"R{k}", "hinge", "1", "1000", *[f"e{k}"] * 9, f"'00{k}", f"70{k}.0"] for k in (1, 2)),
    ]
    order = export(tmp_path, "".join(",".join(row) + "\n" for row in rows)).orders[1]
    assert order.other_ids == (
        ("Work order", "702"),
        ("Ticket no", "002"),
        *((name, "e2") for name in extra[:6]),
    )


def test_only_what_is_left_counts_towards_the_limit(tmp_path):
    history = "".join(f"H{k},hinge,50,50,{'Done' if k % 2 else 'Open'}\n" for k in range(30_000))
    today = "".join(f"N{k},bracket,40,0,Open\n" for k in range(200))
    plant = export(tmp_path, f"Order,Product,Qty,Done,Status\n{history}{today}BIG,hinge,20000,19990,Open\n")
    assert (len(plant.orders), sum(order.left for order in plant.orders)) == (15_201, 8_010)
