"""Exports beside a running line: back orders, holds, bad rows, and ids that a command has too."""

from dataclasses import replace

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import HOUR, SECOND

PLANT = """
orders_file = "orders.csv"
machines = [{ name = "press" }]
products = [{ name = "lid", times = [2] }, { name = "cup", times = [2] }]
"""
HEAD = "id,product,quantity,status\n"


@pytest.fixture
def held_line(bench):
    def make(rows, head=HEAD, text=PLANT):
        line = bench(text, orders=head + rows)
        line.do(line_commands.hold)
        return line

    return make


def waiting(line):
    return {key: len(numbers) for key, numbers in line.core.parts.of_order.items()}


@pytest.mark.parametrize(
    ("exports", "lids"),
    [
        (["MO-21-001,lid,1,Done\nMO-21-002,lid,4,Confirmed\n"], 5),
        (["MO-21-002,lid,4,Confirmed\n"], 5),
        (["MO-21-001,lid,2,Confirmed\nMO-21-002,lid,3,Confirmed\n"], 5),
        (["MO-21,lid,1,Confirmed\nMO-21-002,lid,4,Confirmed\n"], 5),
        (["MO-21-002,lid,4,Confirmed\n", "MO-21-002,lid,1,Done\nMO-21-003,lid,3,Confirmed\n"], 5),
        (["MO-21,lid,5,Cancelled\n", "MO-21-1,lid,6,Confirmed\n"], 6),
        (["MO-22,lid,4,Confirmed\n"], 7),
        (["MO-21,lid,5,Confirmed\nMO-21-2,lid,4,Confirmed\n"], 9),
    ],
    ids=["back order", "filtered", "split", "split off", "twice", "amended", "another", "an addition"],
)
def test_an_order_that_goes_on_under_a_new_id_is_made_once(bench, exports, lids):
    line = bench(PLANT, orders=HEAD + "MO-21,lid,5,Confirmed\n")
    line.until(lambda _: len(line.floor.operations) == 3)
    line.do(line_commands.hold)
    for rows in exports:
        line.export(HEAD + rows)
    line.restart()
    line.do(line_commands.resume)
    line.finish()
    assert line.made() == ["lid"] * lids


@pytest.mark.parametrize(("row", "lids"), [("A1-2,lid,1,open\n", 2), ("A1-2,lid,2,open\n", 4)])
def test_a_finished_order_covers_its_back_order_and_not_the_next_call_off(bench, row, lids):
    line = bench(PLANT, orders=HEAD + "A1,lid,2,open\n")
    line.finish()
    line.export(HEAD + row)
    line.finish()
    assert len(line.made()) == lids


@pytest.mark.parametrize(("old", "new"), [("007", "7"), ("1001", '"1,001"'), ("1.001", "1001")])
def test_an_id_in_another_number_format_is_the_same_order(bench, old, new):
    line = bench(PLANT, orders=f"{HEAD}{old},lid,2,open\n")
    line.until(lambda status: status.parts_done == 1)
    line.export(f"{HEAD}{new},lid,2,open\n")
    line.restart()
    line.finish()
    assert line.made() == ["lid", "lid"]


@pytest.mark.parametrize("mapping", ["", '[orders_columns]\nstatuses = ["open"]\n'])
def test_an_order_on_hold_is_held_and_goes_on_afterwards(bench, mapping):
    line = bench(PLANT + mapping, orders=HEAD + "A,lid,4,open\n")
    line.until(lambda _: line.floor.operations)
    line.export(HEAD + "A,lid,4,on hold\nB,gone,0.5,on hold\n")
    line.restart()
    line.run(5)
    assert (line.core.demand.account("A").state, line.made(), line.alarms()) == ("held", ["lid"], {})
    line.export(HEAD + "A,lid,4,open\n")
    line.finish()
    assert (line.core.demand.account("A").state, len(line.made())) == ("done", 4)


def test_a_row_takes_over_a_commands_order_only_with_its_product(held_line):
    line = held_line("")
    line.do(orders.place, Order("lid", 2, "A"))
    line.export(HEAD + "A,cup,5,open\n")
    assert "order A in the files is for 'cup', but was placed" in line.alarms()["reload"]
    assert [part.product for part in line.core.parts.waiting.values()] == ["lid", "lid"]
    line.export(HEAD + "A,lid,5,open\n")
    assert (waiting(line), line.alarms()) == ({"A": 5}, {})
    assert sum("the files take it over" in sentence for sentence in line.told) == 1


def test_a_row_does_not_revive_a_cancelled_order(held_line):
    line = held_line("")
    line.do(orders.place, Order("lid", 2, "A"))
    line.do(orders.cancel, "A")
    line.export(HEAD + "A,lid,2,open\nB,cup,1,open\n")
    line.restart()
    assert waiting(line) == {"B": 1} and "order A in the files was cancelled" in line.alarms()["reload"]


@pytest.mark.parametrize(
    "bad",
    ["A,lidd,9,open", "A,lid,many,open", "#REF!,lid,9,open", "A,lid,2,5,open", "A,lid,9,open\nA,lid,8,open"],
)
def test_a_bad_row_holds_up_only_its_own_order(held_line, bad):
    line = held_line("A,lid,3,open\nB,cup,2,open\n")
    line.export(f"{HEAD}{bad}\nB,cup,2,cancelled\nC,cup,1,open\n")
    assert waiting(line) == {"A": 3, "C": 1} and "orders.csv: row " in line.alarms()["reload"]
    line.restart()
    assert waiting(line) == {"A": 3, "C": 1}
    with pytest.raises(InputError, match="row "):
        line.reload(PLANT)


def test_more_than_the_line_can_take_holds_up_no_cancellation(held_line):
    line = held_line("A,lid,3,open\nB,cup,2,open\nC,cup,2,open\n")
    line.export(HEAD + "A,lid,30000,open\nB,cup,2,cancelled\nC,cup,1,open\n")
    assert waiting(line) == {"A": 3, "C": 1} and "10,000" in line.alarms()["reload"]


def test_a_bad_standing_order_stays_as_it_was(held_line):
    line = held_line("lid,3\ncup,2\n", head="product,quantity\n")
    line.export("product,quantity\nlidd,9\ncup,4\n")
    assert waiting(line) == {("lid", 0): 3, ("cup", 0): 4}


@pytest.mark.parametrize("end", ["B,cup,", "B,cup,2,open\nTotal,,6,\n"])
def test_a_file_that_may_lack_rows_is_still_refused_whole(held_line, end):
    line = held_line("A,lid,3,open\nB,cup,2,open\nC,cup,1,open\n")
    line.write("orders.csv", f"{HEAD}A,lid,3,open\n{end}")
    line.run(11)
    assert waiting(line) == {"A": 3, "B": 2, "C": 1} and "reload" in line.alarms()


def test_a_bad_window_holds_up_no_other(held_line, tmp_path):
    (tmp_path / "stops.csv").write_text("machine,start,end\npress,100,110\n")
    line = held_line("", text='maintenance_file = "stops.csv"\n' + PLANT)
    line.write("stops.csv", "machine,start,end\npress,100,soon\npress,200,210\n")
    line.run(1.5)
    assert sorted(window[1:] for window in line.windows()) == [("100", "110"), ("200", "210")]
    assert "'soon'" in line.alarms()["reload"]


@pytest.mark.parametrize(("step", "restart"), [(HOUR, False), (-HOUR, False), (HOUR, True)])
def test_a_clock_step_does_not_move_a_release_from_now(bench, step, restart):
    line = bench(PLANT, orders=HEAD)
    line.run(0.5)
    release = line.now + 8 * SECOND
    order = Order("lid", 1, "A", release=Moment(Basis.DATED, release))
    line.do(orders.place, replace(order, from_now=("release",)))
    line.skew = step
    if restart:
        line.restart()
    line.finish()
    assert 0 <= line.floor.operations[0].start - release < SECOND
