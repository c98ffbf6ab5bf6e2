"""A routing sheet that changes under a running line."""

import pytest

SHOP = """
timezone = "UTC"
routes_file = "routes.csv"
orders_file = "orders.csv"
machines = [{ name = "saw" }, { name = "mill" }]
"""
HEAD = "product,step,machine,time\n"
PIN = "pin,10,saw,3\npin,20,mill,1\n"
NUT = "nut,10,mill,1\n"
ORDERS = "id,product,quantity\nA,pin,3\n"


@pytest.fixture
def line(bench, tmp_path):
    (tmp_path / "routes.csv").write_text(HEAD + PIN + NUT)
    line = bench(SHOP, orders=ORDERS)
    line.run(1)
    return line


def export(line, rows):
    line.write("routes.csv", HEAD + rows)
    line.run(1.5)


def paths(line):
    found = {}
    for operation in line.floor.operations:
        found[operation.job] = found.get(operation.job, "") + "sm"[operation.machine]
    return list(found.values())


def routes(line):
    return {product.name: (product.recipe, len(product.route)) for product in line.plant.line.products}


def test_an_edit_changes_only_the_parts_that_have_not_entered_and_no_recipe(line):
    export(line, "cap,1,saw,1\n" + NUT + PIN + "pin,30,saw,1\n")
    line.restart()
    line.finish()
    assert (paths(line), line.alarms()) == (["sm", "sms", "sms"], {})
    assert routes(line) == {"pin": (1, 3), "nut": (2, 1), "cap": (3, 1)}


def test_a_bad_row_leaves_its_product_as_it_was_and_holds_up_no_other(line):
    export(line, PIN + "pin,30,lathe,1\n" + NUT + "nut,20,saw,1\n")
    assert routes(line) == {"pin": (1, 2), "nut": (2, 2)}
    assert "unknown machine 'lathe'" in line.alarms()["reload"]
    export(line, PIN + NUT)
    assert line.alarms() == {}


def test_a_restart_needs_no_sheet_and_orders_are_still_taken(line):
    (line.folder / "routes.csv").unlink()
    line.restart()
    line.export(ORDERS + "B,nut,1\n")
    assert "routes.csv" in line.alarms()["reload"]
    line.finish()
    assert sorted(paths(line)) == ["m", "sm", "sm", "sm"]


def test_a_product_in_work_outlasts_its_rows(line):
    export(line, NUT + "nut,20,saw,1\n")
    assert routes(line) == {"pin": (1, 2), "nut": (2, 2)}
    line.finish()
    assert paths(line) == ["sm"] * 3
    line.export("id,product,quantity\n")
    assert (routes(line), line.alarms()) == ({"nut": (2, 2)}, {})


def test_an_order_may_come_before_its_route(line):
    line.export(ORDERS + "B,cap,1\n")
    assert "unknown product 'cap'" in line.alarms()["reload"]
    export(line, PIN + NUT + "cap,1,mill,1\n")
    line.finish()
    assert (sorted(paths(line)), line.alarms()) == (["m", "sm", "sm", "sm"], {})
