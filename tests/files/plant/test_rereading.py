"""The plant file and each spreadsheet are read apart, as a running line needs them."""

import pytest

from supervisor.files.plant.load import MaintenanceSheet, OrdersSheet, load_plant, read_plant
from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Order
from tests.files.samples import LINE, line_text, write

TEXT = (
    line_text(top='orders_file = "orders.csv"\nmaintenance_file = "stops.csv"')
    + '[[orders]]\nproduct = "blue"\nquantity = 1\nid = "own"\n'
)


def test_the_plant_file_is_read_without_its_spreadsheets(tmp_path):
    file = read_plant(write(tmp_path, "line.toml", TEXT))
    assert (file.text, file.plant.orders) == (TEXT, (Order("blue", 1, "own"),))
    assert (file.orders_path, file.maintenance_path) == (tmp_path / "orders.csv", tmp_path / "stops.csv")


def test_a_stored_text_stands_in_for_a_file_that_is_broken_now(tmp_path):
    accepted = read_plant(write(tmp_path, "line.toml", TEXT.replace("\n", "\r\n").encode("utf-16")))
    assert read_plant(write(tmp_path, "line.toml", "[[oops"), accepted.text) == accepted


def test_a_plant_without_spreadsheets_has_empty_ones(tmp_path):
    file = read_plant(write(tmp_path, "line.toml", LINE))
    assert (file.read_orders(), file.read_maintenance()) == (OrdersSheet(), MaintenanceSheet())


def test_each_export_is_read_afresh_and_a_bad_one_does_not_touch_the_other_file(tmp_path):
    file = read_plant(write(tmp_path, "line.toml", TEXT))
    write(tmp_path, "stops.csv", "machine,start,end\npress,1,2\n")
    for rows in ("blue,2,A\n0042,1,B\n", "0042,1,B\nblue,2,A\n"):
        write(tmp_path, "orders.csv", "product,quantity,id\n" + rows)
        assert set(file.read_orders().orders) == {Order("blue", 2, "A"), Order("0042", 1, "B")}
    write(tmp_path, "orders.csv", "product,quantity,id\nblue,2,own\n")
    with pytest.raises(InputError, match=r"repeated from orders\[1\]"):
        file.read_orders()
    assert len(file.read_maintenance().maintenance) == 1


def test_the_limit_of_parts_is_left_to_whoever_knows_what_is_made(tmp_path):
    path = write(tmp_path, "line.toml", TEXT)
    write(tmp_path, "stops.csv", "machine,start,end\n")
    write(tmp_path, "orders.csv", "product,quantity,id\nblue,20000,A\n")
    assert read_plant(path).read_orders().orders == (Order("blue", 20_000, "A"),)
    with pytest.raises(InputError, match="20,001 parts to make"):
        load_plant(path)


def test_doubts_stay_with_their_file_and_nothing_is_logged(tmp_path, caplog):
    path = write(tmp_path, "line.toml", TEXT.replace('"Fräse 2"', '"Fräse 2"\nbuffer = 2'))
    write(tmp_path, "orders.csv", "product,quantity,Ticket no\nblue,1,7\n")
    write(tmp_path, "stops.csv", "machine,start,end,Repeats\npress,09:00,10:00,monthly\n")
    file = read_plant(path)
    (own,), (orders,), (stops,) = file.plant.doubts, file.read_orders().doubts, file.read_maintenance().doubts
    assert ("buffer" in own, "Ticket no" in orders, "Repeats" in stops) == (True, True, True)
    assert load_plant(path).doubts == (own, orders, stops)
    assert not caplog.records
