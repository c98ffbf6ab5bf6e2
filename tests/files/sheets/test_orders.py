import unicodedata

import pytest

from tests.files.samples import LINE, faults_of, line_text, orders_of, plant_of

CLEAN = "product,quantity,id\nblue,2,WO-1\nCrème brûlée,15,\n0042,1,WO-2\nblue,3,\n"
ORDERS = [("blue", 2, "WO-1"), ("Crème brûlée", 15, None), ("0042", 1, "WO-2"), ("blue", 3, None)]
BODY = CLEAN.partition("\n")[2]
SEMICOLONS = CLEAN.replace(",", ";")

FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac_roman")
    },
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "\ufeffsep=;\r\n" + SEMICOLONS,
    "sep line with a rare separator": "sep=~\n" + CLEAN.replace(",", "~"),
    **{repr(ending): CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n")},
    "no last line break": CLEAN.rstrip(),
    "title": "Orders, week 12, all products\nPrinted;24.03.2027\n\n" + SEMICOLONS,
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n , ,\n"),
    "separator after each row": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",\n", "\n"),
    "extra and reordered columns": 'note,id,quantity,due,product\n"a, ""b""\nc",WO-1,2,x,blue\n'
    ',,15,,Crème brûlée\n5" pipe,WO-2,1,,0042\n,,3,,blue\n',
    "quotes and spaces": CLEAN.replace("blue,", ' "blue" , '),
    "case and spaces in the header": " PRODUCT , Quantity ,ID\n" + BODY,
    **{
        header: f"{header}\n{BODY}"
        for header in (
            "Item,Qty.,Order No.",
            "Part #,Quantity (pcs),Work order",
            "product_name,order_qty,order_id",
            "Article,Quantité,N° OF",
            "Material,Menge,Auftragsnummer",
        )
    },
    "header on each page": CLEAN.replace("0042", "product,quantity,id\n0042"),
    "rule, comment and total": "product,quantity,id\n-----,---,--\n# rush\n" + BODY + "Total,21,\n",
    "decimal commas": SEMICOLONS.replace(";2;", ";2,00;").replace(";15;", ";15,0;"),
    "decimal comma in quotes": CLEAN.replace(",2,", ',"2,00",'),
    "decimal points and units": CLEAN.replace(",2,", ",2.0,").replace(",15,", ",15 pcs,"),
    "case and spaces in names": CLEAN.replace("blue", "BLUE ").replace("Crème brûlée", "CRÈME\u00a0 BRÛLÉE"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    **{f"0042 as {form}": CLEAN.replace("0042", form) for form in ("42", "42.0", '="0042"', "'0042")},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_orders(tmp_path, form):
    assert orders_of(tmp_path, FORMS[form]) == ORDERS


@pytest.mark.parametrize(
    ("code_page", "name"),
    [("cp1250", "hřídel"), ("cp1251", "вал"), ("cp1254", "dişli"), ("cp932", "表示板"), ("gbk", "齿轮")],
)
def test_the_products_settle_the_code_page(tmp_path, code_page, name):
    content = f"product;quantity\n{name};2\n".encode(code_page)
    assert orders_of(tmp_path, content, line_text([name])) == [(name, 2, None)]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (["1 200", "1'000"], [1200, 1000]),
        (["1.200", "2,00"], [1200, 2]),
        (["1,200", "2.00"], [1200, 2]),
        (["2,000", "1.200,000"], [2, 1200]),
        (["0", "007"], [0, 7]),
    ],
)
def test_the_column_settles_its_decimal_mark(tmp_path, written, read):
    content = "product;quantity\n" + "".join(f"blue;{quantity}\n" for quantity in written)
    assert [quantity for _, quantity, _ in orders_of(tmp_path, content)] == read


def test_the_column_that_holds_products_wins_over_item_numbers(tmp_path):
    assert orders_of(tmp_path, "Item,Material,Qty,Amount\n10,blue,2,99.50\n") == [("blue", 2, None)]


def test_a_header_alone_is_an_empty_list(tmp_path):
    assert orders_of(tmp_path, "product,quantity\n") == []


@pytest.mark.parametrize(
    ("written", "read"), [("007", "007"), ("'007", "007"), ("1042.0", "1042"), ("1.10", "1.10")]
)
def test_an_id_stays_the_same_however_it_is_exported(tmp_path, written, read):
    assert orders_of(tmp_path, f"product,quantity,id\nblue,1,{written}\n") == [("blue", 1, read)]


def test_a_column_that_may_hold_ids_gets_a_warning(tmp_path, caplog):
    assert orders_of(tmp_path, "product,quantity,Ticket no\nblue,1,7\n") == [("blue", 1, None)]
    assert "column C (Ticket no) is not read, so these are standing orders" in caplog.text


def test_all_faults_come_at_once_with_row_column_and_value(tmp_path):
    content = "Week 12\n\nItem;Qty;Order\nbleu;2,5;A\nblue;-1;B\n\nblue;;a\n"
    assert faults_of(orders_of, tmp_path, content) == [
        "orders.csv: row 4, column A (Item): unknown product 'bleu'; did you mean 'blue'?",
        "orders.csv: row 4, column B (Qty): '2,5' is not a whole number; round it up or down",
        "orders.csv: row 5, column B (Qty): '-1' is negative; write a whole number, 0 or more",
        "orders.csv: row 7, column B (Qty) is empty; fill it in, or remove the row",
        "orders.csv: row 7, column C (Order): order id 'a' is repeated from row 4; "
        "give each order its own id",
    ]


REFUSED = [
    ("product,note\nblue,x\n", "no column 'quantity', only 'product', 'note'; add it, or name its heading"),
    ("blue,2\n", "has no header (row 1 has 'blue', '2')"),
    ("product,qty,Qty\nblue,2,3\n", "column B (qty) and column C (Qty) could each be the quantity"),
    ("product;quantity\nblue;1.000\n", "'1.000' could mean 1000 or 1;"),
    ("product;quantity\nblue;2-\n", "'2-' is negative"),
    ("product,quantity\nblue,1,000\n", "row 2 has 3 cells, but the header has 2"),
    ("product,quantity,note\nblue,1,\nblue,2,5,\n", "row 3 has 4 cells, but the header has 3"),
    ("product,quantity\n042,1\n", "unknown product '042'; did you mean '0042'?"),
    ("product,quantity\nblue,2\nTotal,5\n", "the total is '5', but the rows above add up to 2"),
    ("product,quantity,id\nblue,2,#N/A\n", "'#N/A' is a spreadsheet's error"),
    ("product,quantity,id\nblue,2,1.23457E+11\n", "a long id that a spreadsheet has rounded"),
    ('product,quantity,note\nblue,2,"a\nblue,3,"b\n', "row 2 has text after a closing quote"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old xls workbook"),
    ("product,quantity,id\nblue,2,NULL\n", "'NULL' is no id"),
    ("<html><table>", "is a web page"),
    # What a writer that has not finished leaves behind.
    (b"", "is empty"),
    (b"\xef\xbb\xbf", "is empty"),
    ("product,qua", "no column 'quantity'"),
    ('product,quantity,id\nblue,2,"WO-', "row 2 opens a quote that is never closed"),
    ("product,quantity\nblue,2\nblue", "row 3 ends before its last columns"),
    ("product,quantity,id\nblue,2,A\nblue,1", "row 3 ends before its last columns"),
    ("product,quantity\nblue,2\nblue,", "row 3, column B (quantity) is empty"),
    (CLEAN.encode("utf-16")[:-1], "ends in the middle of a UTF-16-LE character"),
    (CLEAN.encode() + b"Cr\xc3", "ends in the middle of a UTF-8 character"),
    (CLEAN.encode() + bytes(4096), "holds bytes that are not text"),
]


@pytest.mark.parametrize(("content", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_refusals(tmp_path, content, words):
    (fault,) = faults_of(orders_of, tmp_path, content)
    assert fault.startswith("orders.csv: ")
    assert words in fault


def test_a_heading_that_scales_the_quantity_is_refused(tmp_path):
    fault, *_ = faults_of(orders_of, tmp_path, "product,Qty (x1000)\nblue,2\n")
    assert "'x1000' cannot be applied; if its numbers count single parts all the same" in fault


def test_a_number_that_two_products_fit_is_refused(tmp_path):
    (fault,) = faults_of(orders_of, tmp_path, "product,quantity\n42,1\n", line_text(["042", "0042"]))
    assert "the number 42 could be product '042' or '0042'" in fault


def test_an_id_may_not_repeat_one_of_the_plant_file(tmp_path):
    (tmp_path / "erp.csv").write_text("product,quantity,id\nblue,1,A\n")
    text = 'orders_file = "erp.csv"\n' + LINE + '[[orders]]\nproduct = "blue"\nquantity = 1\nid = "A"\n'
    assert "order id 'A' is repeated from orders[1]" in faults_of(plant_of, tmp_path, text)[0]
