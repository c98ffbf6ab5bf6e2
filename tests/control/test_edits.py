"""Files that change while the line runs."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import SECOND
from supervisor.planning.flow import by_stage

PLANT = """
orders_file = "orders.csv"
machines = [{ name = "saw" }, { name = "drill" }]
products = [
    { name = "unused", times = [1, 1] },
    { name = "blue", times = [1, 2] },
    { name = "red", times = [1, 2] },
]
"""
THREE_MACHINES = PLANT.replace('"drill" }', '"drill" }, { name = "paint" }').replace("[1, ", "[1, 1, ")
HEAD = "product,quantity,id\n"


def test_a_part_keeps_its_recipe_when_a_product_before_it_is_deleted(bench):
    line = bench(PLANT, orders=HEAD + "blue,3,WO-1\n")
    line.until(lambda _: line.floor.operations)
    line.reload(PLANT.replace('    { name = "unused", times = [1, 1] },\n', ""))
    line.run(0.2)
    line.restart()
    line.finish()
    recipes = [[op.recipe for op in line.floor.operations if op.job == job] for job in (1, 2, 3)]
    assert recipes == [[2, 2], [1, 1], [1, 1]]


def test_an_order_that_has_begun_cannot_change_its_product_and_the_others_flow(bench):
    line = bench(PLANT, orders=HEAD + "blue,6,WO-1\n")
    line.until(lambda status: status.parts_done == 2)
    line.export(HEAD + "red,6,WO-1\nred,1,WO-2\n")
    assert "order WO-1 cannot change from 'blue' to 'red'" in line.alarms()["reload"]
    line.finish()
    assert sorted(line.made()) == ["blue"] * 6 + ["red"]
    line.export(HEAD + "blue,6,WO-1\nred,1,WO-2\n")
    assert line.alarms() == {}


def test_an_order_that_has_not_begun_takes_its_new_product(bench):
    line = bench(PLANT, orders=HEAD + "blue,2,WO-1\n")
    line.do(line_commands.hold)
    line.export(HEAD + "red,2,WO-1\n")
    line.do(line_commands.resume)
    line.finish()
    assert line.made() == ["red", "red"]


def test_another_spelling_is_the_same_order_product_and_machine(bench):
    line = bench(PLANT, orders=HEAD + "blue,4,WO-1\n")
    line.until(lambda status: status.parts_done == 1)
    line.export(HEAD + "BLUE,4,wo-1\n")
    line.reload(PLANT.replace('"blue"', '"Blue"').replace('"saw"', '"SAW"'))
    line.finish()
    assert (len(line.made()), line.alarms()) == (4, {})


def test_a_writer_that_pauses_in_a_row_makes_no_order(bench):
    line = bench(PLANT, orders=HEAD + "blue,3,WO-1042\n")
    line.finish()
    line.write("orders.csv", HEAD + "blue,3,WO-10")
    line.run(9)
    line.export(HEAD + "blue,3,WO-1042\nred,1,WO-1043\n")
    line.finish()
    assert line.made() == ["blue"] * 3 + ["red"]


def test_a_file_without_a_last_line_break_counts_once_it_has_rested(bench):
    line = bench(PLANT, orders=HEAD)
    line.write("orders.csv", HEAD + "blue,3,WO-1")
    assert line.run(9.5).parts_total == 0
    assert line.run(1).parts_total == 3


@pytest.mark.parametrize("wrong", [HEAD, HEAD + "blue,1,WO-1\n", HEAD + "green,5,WO-1\n", ""])
def test_an_export_that_is_wrong_for_a_moment_has_no_lasting_effect(bench, wrong):
    line = bench(PLANT, orders=HEAD + "blue,5,WO-1\n")
    line.until(lambda status: status.parts_done == 1)
    line.export(wrong)
    line.export(HEAD + "blue,5,WO-1\n")
    line.finish()
    assert (line.made(), line.alarms()) == (["blue"] * 5, {})


def test_a_window_that_the_file_lacks_for_a_moment_keeps_its_number_and_its_removal(bench):
    windows = """maintenance = [
        { machine = "saw", start = 50, end = 60 },
        { machine = "drill", start = 70, end = 80 },
    ]"""
    line = bench(PLANT + windows, orders=HEAD + "blue,5,WO-1\n")
    line.run(0.5)
    line.remove_window(1)
    line.reload(PLANT)
    assert line.windows() == []
    line.reload(PLANT + windows)
    assert line.windows() == [(2, "70", "80")]


def test_orders_flow_past_a_typing_error_in_the_plant_file_also_after_a_crash(bench):
    line = bench(PLANT, orders=HEAD + "blue,1,WO-1\n")
    line.run(0.5)
    with pytest.raises(InputError):
        line.reload(PLANT + "[[machines\n")
    line.export(HEAD + "blue,1,WO-1\nred,1,WO-2\n")
    line.restart()
    line.export(HEAD + "blue,1,WO-1\nred,1,WO-2\nred,1,WO-3\n")
    line.finish()
    assert line.made() == ["blue", "red", "red"] and "line.toml" in line.alarms()["reload"]
    line.reload(PLANT)
    assert line.alarms() == {}


def test_a_daemon_restarts_on_the_last_good_export(bench):
    line = bench(PLANT, orders=HEAD + "blue,3,WO-1\n")
    line.run(0.5)
    line.write("orders.csv", HEAD + "blue,many,WO-1\n")
    line.restart()
    line.finish()
    assert line.made() == ["blue"] * 3 and "'many'" in line.alarms()["reload"]


@pytest.mark.parametrize("crash", [False, True])
def test_a_new_machine_waits_for_an_empty_line_and_a_drain_brings_that(bench, crash):
    line = bench(PLANT, orders=HEAD + "blue,9,WO-1\n")
    line.run(1.5)
    with pytest.raises(InputError, match="fms drain"):
        line.reload(THREE_MACHINES)
    if crash:
        line.restart()
    line.export(HEAD + "blue,9,WO-1\nred,1,WO-2\n")
    assert (line.status.parts_total, len(line.status.machines)) == (10, 2)
    line.do(line_commands.drain)
    before = line.until(lambda status: len(status.machines) == 3).parts_done
    assert line.finish().parts_done == 10 and line.alarms() == {}
    assert 0 < before == 10 - len(line.made())


def test_a_drain_without_a_change_lasts_until_resume_and_outlasts_a_restart(bench):
    line = bench(PLANT, orders=HEAD + "blue,5,WO-1\n")
    line.run(1.5)
    line.do(line_commands.drain)
    line.restart()
    made = line.until(lambda status: status.state == "drained").parts_done
    assert 0 < made == line.run(5).parts_done < 5
    line.do(line_commands.resume)
    assert line.finish().parts_done == 5


@pytest.mark.parametrize("planner_works", [False, True])
def test_in_a_drain_no_part_waits_to_be_overtaken_by_one_that_may_not_enter(bench, planner_works):
    line = bench("""
    overtaking = true
    machines = [{ name = "saw" }, { name = "drill" }]
    products = [{ name = "slow", times = [4, 10] }, { name = "quick", times = [1, 1] }]
    orders = [{ product = "slow", quantity = 3 }]
    """)
    line.until(lambda _: len(line.spans(0)) == 3)
    soon = Moment(Basis.DATED, line.now + 7 * SECOND)
    line.do(orders.place, Order("quick", 1, "rush", due=soon))
    line.run(1)
    assert by_stage(line.core.replanner.plan.schedule, 2)[1].turns.tolist() == [0, 3, 1, 2]
    line.planner_works = planner_works
    line.do(line_commands.drain)
    assert line.until(lambda status: status.state == "drained").parts_done == 3
    line.do(line_commands.resume)
    assert line.finish().parts_done == 4


def test_a_newly_named_sheet_that_was_refused_is_read_once_it_is_mended(bench):
    line = bench(PLANT, orders=HEAD)
    line.write("new.csv", HEAD + "green,1,WO-1\n")
    with pytest.raises(InputError, match="green"):
        line.reload(PLANT.replace("orders.csv", "new.csv"))
    line.write("new.csv", HEAD + "blue,1,WO-1\n")
    assert line.run(2).parts_total == 1 and line.alarms() == {}


def test_only_what_is_left_counts_against_the_limit(bench):
    line = bench(PLANT, orders=HEAD + "blue,5,WO-1\n")
    line.finish()
    line.do(line_commands.hold)
    line.planner_works = False
    line.export(HEAD + "blue,5,WO-1\nblue,9996,WO-2\n")
    assert (line.status.parts_total, line.alarms()) == (10_001, {})
    line.export(HEAD + "blue,5,WO-1\nblue,9996,WO-2\nred,5,WO-3\n")
    assert line.status.parts_total == 10_001 and "10,000" in line.alarms()["reload"]


def test_what_the_export_reports_as_done_is_not_counted_twice(bench):
    head = "product,quantity,done,id\n"
    line = bench(PLANT, orders=head + "blue,10,3,WO-1\n")
    line.until(lambda status: status.parts_done == 3)
    line.export(head + "blue,10,5,WO-1\n")
    line.finish()
    assert len(line.made()) == 7


def test_what_was_made_carries_over_when_the_mapping_names_another_id_column(bench):
    line = bench(PLANT + '[orders_columns]\nid = "row"\n', orders="row,product,quantity,ref\n1,blue,4,WO-7\n")
    line.until(lambda status: status.parts_done == 2)
    line.reload(PLANT + '[orders_columns]\nid = "ref"\n')
    line.finish()
    assert len(line.made()) == 4


def test_so_it_does_for_an_order_that_is_on_hold_just_then(bench):
    export = "row,product,quantity,ref,status\n1,blue,4,WO-7,{}\n".format
    line = bench(PLANT + '[orders_columns]\nid = "row"\n', orders=export("released"))
    line.until(lambda status: status.parts_done == 1)
    line.export(export("on hold"))
    line.reload(PLANT + '[orders_columns]\nid = "ref"\n')
    line.export(export("released"))
    line.finish()
    assert len(line.made()) == 4
