"""Orders in lots, on machines that are started for each cycle."""

from collections import Counter

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders
from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Order
from tests.control.bench import minute_shifts

SHOP = """
timezone = "Europe/Paris"
time_unit = "0.4s"
failover = 2
machines = [{ name = "press 1", stage = "press" }, { name = "press 2", stage = "press" }, { name = "oven" }]
products = [{ name = "cap", lot = 12, route = [
  { at = "press", time = 1, per_cycle = 2, setup = 1, split = false },
  { at = "oven", time = 1, per_cycle = 12 },
] }]
"""
WHOLE = SHOP.replace("lot = 12", 'lot = "order"')
EXPORTED = 'orders_file = "orders.csv"\n'
OVEN = 2


def ordered(quantity):
    return f'orders = [{{ id = "A", product = "cap", quantity = {quantity} }}]\n'


def shots(line):
    return [operation for operation in line.floor.operations if operation.machine != OVEN]


def lots(line):
    """For each lot, its shots and its loads of the oven."""
    counts = Counter((operation.job, operation.machine == OVEN) for operation in line.floor.operations)
    return [(counts[job, False], counts[job, True]) for job in dict.fromkeys(job for job, _ in counts)]


def books(line):
    account = line.core.demand.account("A")
    return account.made, account.scrapped, account.state


def in_shot(line, count):
    line.until(lambda _: len(shots(line)) == count)
    line.run(0.1)
    return shots(line)[-1].machine


def test_an_order_stays_on_one_press_through_a_restart(bench):
    line = bench(SHOP + ordered(29))
    press = in_shot(line, 7)
    line.restart()
    line.finish()
    assert (sorted(lots(line)), books(line)) == ([(3, 1), (6, 1), (6, 1)], (29, 0, "done"))
    assert {shot.machine for shot in shots(line)} == {press}


def test_lost_pieces_shrink_their_lot_and_come_again(bench):
    line = bench(SHOP + ordered(12))
    line.floor.plcs[in_shot(line, 2)].rejects_due = 2
    line.finish()
    assert (lots(line), books(line)) == ([(6, 1), (2, 1)], (12, 4, "done"))


def test_a_lot_stands_still_for_a_window_and_its_machine_takes_no_other(bench):
    line = bench(SHOP + ordered(24) + 'maintenance = [{ machine = "*", start = "1.8s", end = "3s" }]')
    line.finish()
    assert [shot.job for shot in shots(line)] == [1] * 6 + [2] * 6
    spans = line.spans(shots(line)[0].machine)
    assert [start < 1.8 for _, start, end in spans if end <= 1.8 or start >= 3] == [True] * 3 + [False] * 9


def test_a_lot_stands_still_for_a_hold_and_a_restart(bench):
    line = bench(SHOP + ordered(12))
    in_shot(line, 3)
    line.do(line_commands.hold)
    line.run(1)
    line.restart()
    line.run(1)
    assert len(shots(line)) == 3
    line.do(line_commands.resume)
    line.finish()
    assert (lots(line), books(line)) == ([(6, 1)], (12, 0, "done"))


def test_an_unsplit_order_leaves_a_press_that_fails_and_does_not_go_back(bench):
    line = bench(SHOP + ordered(36))
    failed = in_shot(line, 3)
    line.cut.add(failed)
    line.until(lambda _: shots(line)[-1].machine != failed)
    line.restart()
    line.run(1)
    line.cut.clear()
    line.finish()
    assert (lots(line), books(line)) == ([(6, 1)] * 3, (36, 0, "done"))
    assert {shot.job for shot in shots(line) if shot.machine == failed} == {shots(line)[0].job}


@pytest.mark.parametrize(
    ("text", "quantity", "words", "made", "expected"),
    [
        (WHOLE, 20, "20 pieces will still be made, in 1 lot", 20, [(10, 2)]),
        (SHOP, 20, "20 pieces will still be made, in 2 lots", 20, [(6, 1), (4, 1)]),
        (WHOLE, 8, "8 pieces will still be made, in 1 lot", 8, [(4, 1)]),
        (WHOLE, 2, "6 have begun and will still be made", 6, [(3, 1)]),
    ],
    ids=["raised", "raised past a lot", "lowered", "lowered too late"],
)
def test_a_new_quantity_while_the_lot_runs(bench, text, quantity, words, made, expected):
    line = bench(text)
    line.do(orders.place, Order("cap", 10, "A"))
    in_shot(line, 3)
    assert words in line.do(orders.place, Order("cap", quantity, "A"))[2]
    line.restart()
    line.finish()
    assert (lots(line), books(line)) == (expected, (made, 0, "done"))


@pytest.mark.parametrize("between_cycles", [False, True])
def test_a_cancelled_lot_ends_with_its_cycle_and_goes_on_as_it_is(bench, between_cycles):
    line = bench(SHOP)
    line.do(orders.place, Order("cap", 30, "A"))
    in_shot(line, 2)
    if between_cycles:
        line.do(line_commands.hold)
        line.run(1)
    assert "4 pieces on the line will be finished" in line.do(orders.cancel, "A")[1]
    if between_cycles:
        line.do(line_commands.resume)
    line.finish()
    assert (lots(line), books(line)) == ([(2, 1)], (4, 0, "cancelled"))


def test_an_export_that_books_a_running_lots_pieces_does_not_cut_it(bench):
    line = bench(WHOLE + EXPORTED, orders="id,product,quantity,done\nA,cap,34,4\n")
    in_shot(line, 3)
    line.export("id,product,quantity,done\nA,cap,34,8\n")
    line.restart()
    line.export("id,product,quantity,done\nA,cap,34,14\n")
    line.finish()
    assert (lots(line), books(line)) == ([(15, 3)], (34, 0, "done"))


def test_a_standing_order_is_made_in_lots_in_each_shift_with_what_it_has_lost(bench):
    line = bench(SHOP + minute_shifts(2) + 'orders = [{ product = "cap", quantity = 16 }]')
    line.floor.plcs[in_shot(line, 2)].rejects_due = 1
    line.run(7)
    line.restart()
    line.run(1)
    assert sum(count for count, _ in lots(line)) == 9
    line.skip_to("2027-01-04 08:01+01:00")
    line.run(7)
    assert sorted(lots(line)[2:]) == [(2, 1), (6, 1)]


def test_another_lot_size_holds_for_the_lots_that_have_not_begun(bench):
    line = bench(SHOP + ordered(24))
    in_shot(line, 2)
    line.reload(SHOP.replace("lot = 12", "lot = 4") + ordered(24))
    line.finish()
    assert (lots(line), books(line)) == ([(6, 1), (2, 1), (2, 1), (2, 1)], (24, 0, "done"))


def test_a_smaller_lot_that_would_pass_the_limit_is_refused(bench):
    line = bench(WHOLE + EXPORTED, orders="id,product,quantity\nA,cap,200000\n")
    with pytest.raises(InputError, match=r"orders\.csv: the orders would leave 16,667 parts"):
        line.reload(SHOP + EXPORTED)
    line.restart()
    assert len(line.core.parts) == 1
