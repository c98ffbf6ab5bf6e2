"""Two presses in front of one paint booth."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.model.ticks import SECOND

PRESSES = """
failover = "2s"
machines = [{ name = "press 1", stage = "press" }, { name = "press 2", stage = "press" }, { name = "paint" }]
products = [{ name = "lid", times = [2, 2, 1] }, { name = "tray", times = [2, "-", 1] }]
"""
LIDS = 'orders = [{ product = "lid", quantity = 12 }]\n'


def test_both_presses_work_and_each_part_visits_one(bench):
    line = bench(PRESSES + LIDS)
    assert line.finish().now / SECOND == pytest.approx(14, abs=0.3)
    assert sorted(job for machine in (0, 1) for job, *_ in line.spans(machine)) == list(range(1, 13))


@pytest.mark.parametrize("trouble", ["fault", "not ready", "offline"])
def test_waiting_parts_go_to_the_partner_and_come_back(bench, trouble):
    line = bench(PRESSES + LIDS)
    press = line.floor.plcs[1]
    line.do(line_commands.hold)
    line.run(0.5)
    {
        "fault": press.fault,
        "not ready": lambda: setattr(press, "ready", False),
        "offline": lambda: line.cut.add(1),
    }[trouble]()
    line.run(0.1)
    line.do(line_commands.resume)
    assert line.until(lambda status: status.parts_done == 4).machines[1].failed_over
    assert line.spans(1) == []
    press.resume()
    press.ready, line.cut = True, set()
    line.finish()
    assert len(line.spans(1)) >= 3 and len(line.made()) == 12


def test_without_overtaking_a_caught_part_keeps_its_place_until_it_is_scrapped(bench):
    line = bench(PRESSES + LIDS)
    line.run(1)
    line.floor.plcs[1].fault()
    made = line.run(10).parts_done
    (alarm,) = (alarm for alarm in line.status.alarms if alarm.kind == "caught")
    assert made <= 1 and f"fms resolve {alarm.job} --scrap" in alarm.message
    line.do(rulings.resolve, alarm.job, "scrap")
    line.finish()
    assert len(line.made()) == 12 and len(line.spans(1)) == 1


def test_with_overtaking_the_others_pass_a_caught_part(bench):
    line = bench("overtaking = true\n" + PRESSES + LIDS)
    line.run(1)
    line.floor.plcs[1].fault()
    line.until(lambda status: status.parts_done == 11)
    line.floor.plcs[1].resume()
    line.finish()
    assert len(line.made()) == 12 and len(line.spans(1)) == 1


def test_a_part_that_a_press_may_have_started_never_moves(bench):
    line = bench("overtaking = true\n" + PRESSES + LIDS)
    line.until(lambda _: line.floor.plcs[1].busy)
    line.cut.add(1)
    line.until(lambda status: status.parts_done == 11)
    line.restart()
    assert line.run(8).parts_done == 11
    line.cut.clear()
    line.finish()
    assert len(line.spans(0)) + len(line.spans(1)) == 12


@pytest.mark.parametrize("places", [0, 1])
def test_the_line_goes_round_a_part_that_a_lost_machine_may_not_have_taken(bench, places):
    line = bench(f"""
    overtaking = true
    failover = "1s"
    machines = [
        {{ name = "saw 1", stage = "saw", buffer = {places} }}, {{ name = "saw 2", stage = "saw" }},
        {{ name = "press 1", stage = "press" }}, {{ name = "press 2", stage = "press" }},
    ]
    products = [{{ name = "lid", times = [1, 1, 2, 2] }}]
    {LIDS}""")
    line.until(lambda _: line.floor.plcs[3].busy)
    line.cut.add(3)
    line.until(lambda status: status.parts_done == 11, 40)
    line.cut.clear()
    assert line.finish().parts_done == 12


def test_a_product_that_needs_the_failed_press_lets_the_others_go_first(bench):
    line = bench(PRESSES + 'orders = [{ product = "tray", quantity = 2 }, { product = "lid", quantity = 3 }]')
    line.floor.plcs[0].fault()
    line.until(lambda status: status.parts_done == 3)
    line.floor.plcs[0].resume()
    line.finish()
    assert line.made() == ["lid"] * 3 + ["tray"] * 2


def test_a_product_with_no_work_on_a_bypassed_machine_does_not_wait_for_it(bench):
    line = bench("""
    failover = "1s"
    machines = [{ name = "saw" }, { name = "oven", bypass = true }, { name = "pack" }]
    products = [{ name = "raw", times = [1, 0, 1] }]
    orders = [{ product = "raw", quantity = 3 }]
    maintenance = [{ machine = "oven", start = 0, end = 500 }]
    """)
    line.cut.add(1)
    assert line.finish().now < 5 * SECOND


@pytest.mark.parametrize("places", [1, 2])
def test_a_part_that_a_lost_press_may_not_have_taken_keeps_its_place_in_the_buffer(bench, places):
    line = bench(f"""
    overtaking = true
    failover = "2s"
    machines = [
      {{ name = "shear", buffer = {places} }},
      {{ name = "p1", stage = "press" }}, {{ name = "p2", stage = "press" }},
    ]
    products = [{{ name = "lid", times = [1, 4, 4] }}]
    orders = [{{ product = "lid", quantity = 8 }}]
    """)
    line.until(lambda _: line.core.machines[2].intent)
    line.cut.add(2)
    line.until(lambda status: status.machines[2].failed_over)
    line.run(1)
    assert not line.core.machines[2].intent.started
    assert line.core.replanner.plan.problem.line.stages[0].buffer == places - 1
    line.until(lambda status: status.parts_done == 7)
    line.cut.clear()
    line.finish()
    assert len(line.spans(1)) + len(line.spans(2)) == 8
