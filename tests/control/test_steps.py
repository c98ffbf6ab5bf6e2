"""Rulings and reports on parts that come to a machine twice."""

import pytest

from supervisor.control.commands import rulings
from supervisor.control.refusals import NotNowError
from supervisor.journal.queries.report import report

CELL = """
machines = [{ name = "mill" }, { name = "wash" }]
orders = [{ id = "A", product = "housing", quantity = QUANTITY }]
[[products]]
name = "housing"
route = [
  { name = "OP10", at = "mill", time = 2, recipe = 11 },
  { at = "wash", time = 1 },
  { name = "OP20", at = "mill", time = 1, recipe = 12 },
]
"""


def doubted(line, step):
    line.until(lambda status: status.machines[0].step == step)
    line.floor.plcs[0].cold_restart(line.now)
    (alarm,) = line.until(lambda status: status.in_doubt).alarms
    return alarm


def test_a_ruling_on_the_first_visit_does_not_settle_a_doubt_in_the_second(bench):
    line = bench(CELL.replace("QUANTITY", "1"))
    assert doubted(line, 1).step == 1
    rulings.require_at_step(line.core, "housing-1", "op10")
    assert line.do(rulings.resolve, "housing-1", "done").endswith("counts as done on mill (OP10)")
    assert doubted(line, 3).step == 3
    for stale in (1, "OP10"):
        with pytest.raises(NotNowError, match="is at OP20"):
            rulings.require_at_step(line.core, "housing-1", stale)
    rulings.require_at_step(line.core, "housing-1", 3)


def test_a_part_is_shown_with_the_names_of_the_route_that_it_keeps(bench):
    text = CELL.replace("QUANTITY", "1")
    line = bench(text)
    line.until(lambda status: status.machines[0].step == 1)
    line.reload(text.replace("OP20", "finish"))
    assert line.until(lambda status: status.machines[0].step == 3).machines[0].step_name == "OP20"


def test_a_report_goes_by_step_and_counts_each_visit_but_each_part_once(bench):
    line = bench(CELL.replace("QUANTITY", "4"))
    for plc in line.floor.plcs:
        plc.slowness = 1.5
    line.finish()
    line.core.dispatcher.waits.store_all(line.now)
    line.serve()
    figures = report(line.folder, None)
    mill = figures["machines"][0]
    assert (figures["real"]["parts"], mill["produced"], mill["ideal_time"], mill["quality"]) == (4, 8, 12, 1)
    assert mill["performance"] == pytest.approx(2 / 3, abs=0.02)
    steps = [("housing", 1, "OP10", 2), ("housing", 3, "OP20", 1), ("housing", 2, "step 2", 1)]
    for table, real in (("cycle_times", "mean"), ("learnt_times", "planned")):
        rows = figures[table]
        assert [(row["product"], row["step"], row["step_name"], row["file"]) for row in rows] == steps
        assert [row[real] for row in rows] == pytest.approx([3, 1.5, 1.5], abs=0.1)
