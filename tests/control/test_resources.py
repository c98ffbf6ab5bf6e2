"""People, tools and pallets on a running line."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.control.commands.set_ups import confirm_set_up, set_up
from supervisor.control.refusals import NotNowError
from supervisor.control.status.snapshot import snapshot
from supervisor.model.ticks import SECOND
from tests.control.bench import from_now, minute_shifts

PRESSES = """
timezone = "Europe/Paris"
resources = [{ name = "setter", count = 1 }]
machines = [
  { name = "saw" }, { name = "press 1", setup_by = "setter" }, { name = "press 2", setup_by = "setter" },
]
products = [
  { name = "cap", route = [{ at = "saw", time = 6 }, { at = "press 1", time = 2, setup = 3 }] },
  { name = "lid", route = [{ at = "press 2", time = 8, setup = 2 }] },
]
orders = [{ id = "A", product = "cap", quantity = 1 }, { id = "B", product = "lid", quantity = 1 }]
"""
PALLETS = """
timezone = "Europe/Paris"
resources = [{ name = "pallet", count = 2 }]
machines = [{ name = "load" }, { name = "mill" }, { name = "wash" }]
products = [{ name = "case", holds = "pallet", times = [1, 2, 1] }]
orders = [{ id = "A", product = "case", quantity = 4 }]
"""
LOTS = """
timezone = "Europe/Paris"
grace = "0.1s"
resources = [{ name = "operator", count = 2 }]
machines = [{ name = "left", needs = "operator" }, { name = "right", needs = "operator" }]
products = [
  { name = "cap", lot = "order", route = [{ at = "left", time = 1 }] },
  { name = "lid", lot = "order", route = [{ at = "right", time = 1 }] },
]
orders = [{ id = "A", product = "cap", quantity = 8 }, { id = "B", product = "lid", quantity = 8 }]
"""
ONE_PRESS = """
timezone = "Europe/Paris"
resources = [{ name = "setter", count = 1 }]
machines = [{ name = "saw" }, { name = "press", setup_by = "setter" }]
products = [
  { name = "cap", route = [{ at = "saw", time = 6 }, { at = "press", time = 2, setup = 3 }] },
  { name = "lid", route = [{ at = "press", time = 1 }] },
]
orders = [{ id = "A", product = "cap", quantity = 1 }]
"""
SAW, PRESS_1, PRESS_2 = range(3)


def tasks(status):
    return {machine.name: machine.setup.product for machine in status.machines if machine.state == "setup"}


def first_task(line):
    """The machine whose set-up comes first, and the other."""
    (name,) = tasks(line.until(tasks))
    return (PRESS_1, PRESS_2) if name == "press 1" else (PRESS_2, PRESS_1)


def made(line):
    return [row.part.product for row in line.core.parts.finished]


def most_at_once(spans):
    return max(sum(start <= at < end for start, end in spans) for at, _ in spans)


def on_pallets(line):
    ends = {job: end for job, _, end in line.spans(2)}
    return [(start, ends[job]) for job, start, _ in line.spans(0)]


def test_a_machine_gets_no_start_until_its_set_up_is_confirmed_also_after_a_crash(bench):
    line = bench(PRESSES)
    first, other = first_task(line)
    line.run(4)
    line.restart()
    status = line.run(8)
    name = status.machines[first].name
    assert (list(tasks(status)), line.spans(first), line.spans(other)) == ([name], [], [])
    assert status.machines[other].waiting_for == f"setter: in use by the set-up of {name}"
    assert status.resources[0].holders == (f"the set-up of {name}",)
    assert line.alarms()["setup_late"].startswith(f"{name}: its set-up for ")
    line.do(confirm_set_up, first, None)
    status = line.run(1)
    assert (list(tasks(status)), len(line.spans(first))) == ([status.machines[other].name], 1)
    assert "setup_late" not in line.alarms()


def test_a_set_up_comes_before_its_part_has_arrived(bench):
    line = bench(PRESSES)
    for _ in range(2):
        machine, _ = first_task(line)
        line.run(2)
        line.do(confirm_set_up, machine, None)
    line.finish()
    ((_, _, sawn),), ((_, start, _),) = line.spans(SAW), line.spans(PRESS_1)
    assert start == pytest.approx(sawn, abs=0.15)


def test_other_work_undoes_a_set_up_even_if_its_part_is_scrapped_on_the_machine(bench):
    line = bench(ONE_PRESS)
    line.until(tasks)
    line.floor.set_up(PRESS_1, "cap")
    line.do(confirm_set_up, PRESS_1, "cap")
    rush = '{ id = "B", product = "lid", quantity = 1, due = 1 }'
    line.reload(ONE_PRESS.replace("orders = [", f"orders = [{rush}, "))
    line.until(lambda _: line.floor.plcs[PRESS_1].busy)
    line.reload(ONE_PRESS)
    line.do(rulings.resolve, "lid-1", "scrap")
    assert tasks(line.until(tasks, seconds=10)) == {"press": "cap"}


def test_a_late_set_up_moves_the_forecast(bench):
    line = bench(PRESSES)
    first_task(line)
    planned = line.status.makespan
    assert line.run(20).makespan > planned + 15 * SECOND


def test_nobody_is_told_of_a_set_up_that_a_crash_would_forget(bench):
    line = bench(PRESSES)
    first, other = first_task(line)
    confirm_set_up(line.core, first, None, "test", line.now)
    line.core.dispatcher.dispatch(other, line.now)
    assert line.core.machines[other].record.set_up is not None
    assert tasks(snapshot(line.core, line.now).status) == {}
    line.serve()
    assert len(tasks(line.status)) == 1


def test_a_confirmation_names_what_its_sender_saw(bench):
    line = bench(PRESSES)
    first, other = first_task(line)
    product, wrong = ("cap", "lid") if first == PRESS_1 else ("lid", "cap")
    with pytest.raises(NotNowError, match="has no set-up to confirm"):
        line.do(confirm_set_up, other, None)
    with pytest.raises(NotNowError, match=f"is to be set up for {product}, and not for {wrong}"):
        line.do(confirm_set_up, first, wrong)
    line.do(confirm_set_up, first, product)
    assert line.do(confirm_set_up, first, product).endswith("already, and nothing is changed")


def test_a_set_up_outlasts_its_order_until_people_say_what_became_of_it(bench):
    line = bench(PRESSES)
    first, other = first_task(line)
    product = "cap" if first == PRESS_1 else "lid"
    line.reload(
        PRESSES.replace(f'product = "{product}", quantity = 1', f'product = "{product}", quantity = 0')
    )
    assert line.run(2).machines[first].state == "setup"
    line.do(set_up, first, "lid" if first == PRESS_1 else "cap")
    assert first_task(line)[0] == other


def test_a_machine_in_the_setter_s_hands_is_not_out(bench):
    line = bench("failover = 1\n" + PRESSES)
    first, _ = first_task(line)
    line.cut.add(first)
    machine = line.run(2.5).machines[first]
    assert (machine.state, machine.failed_over) == ("setup", False)


def test_no_more_parts_are_under_way_than_there_are_pallets(bench):
    line = bench(PALLETS)
    status = line.run(2.5)
    assert status.machines[0].waiting_for == "pallet: in use by case-1 on mill, case-2"
    line.restart()
    line.finish()
    assert (most_at_once(on_pallets(line)), line.time) == (2, pytest.approx(10, abs=0.5))


def test_a_pallet_that_is_taken_away_goes_when_it_is_given_back(bench):
    line = bench(PALLETS)
    line.run(2.5)
    line.reload(PALLETS.replace("count = 2", "count = 1"))
    line.finish()
    spans = on_pallets(line)
    assert (most_at_once(spans[:2]), most_at_once(spans[1:])) == (2, 1)


def test_a_scrapped_part_keeps_its_pallet_until_its_machine_has_stopped(bench):
    line = bench(PALLETS.replace("count = 2", "count = 1"))
    line.run(1.5)
    line.do(rulings.resolve, "case-1", "scrap")
    assert line.run(1).machines[0].waiting_for == "pallet: in use by job 1 on mill, which was scrapped"
    line.finish()
    assert line.spans(0)[1][1] >= line.spans(1)[0][2]


def test_a_hold_does_not_begin_if_it_would_run_into_an_absence(bench):
    line = bench(PALLETS.replace("count = 2", "count = 1"))
    line.run(1)
    line.add_window("pallet", from_now(5, 9))
    line.finish()
    assert [start for start, _ in on_pallets(line)][:2] == pytest.approx([0, 10], abs=0.2)


def test_with_one_operator_away_the_later_lot_stands_still(bench):
    line = bench(LOTS)
    line.run(2.5)
    line.add_window("operator", from_now(1, 4), count=1)
    status = line.run(2)
    assert (status.resources[0].present, status.makespan / SECOND) == (1, pytest.approx(11.5, abs=0.6))
    assert sorted((machine.waiting_for or "")[:26] for machine in status.machines) == [
        "",
        "operator: 1 of 2 away unti",
    ]
    line.finish()
    during = [(start, end) for side in (0, 1) for _, start, end in line.spans(side) if 3.5 < start < 6.4]
    assert (most_at_once(during), line.time) == (1, pytest.approx(11.8, abs=0.6))


def test_work_whose_mould_is_away_for_years_holds_up_no_other(bench):
    text = PRESSES.replace("setup = 3", 'setup = 3, needs = "mould"').replace(
        "}]\nmachines", '}, { name = "mould" }]\nmachines'
    )
    line = bench(
        text + 'maintenance = [{ machine = "mould", start = "2027-01-01 00:00", end = "2099-01-01 00:00" }]'
    )
    while not made(line):
        for machine in (PRESS_1, PRESS_2):
            if line.core.machines[machine].set_up:
                line.do(confirm_set_up, machine, None)
        line.run(1)
        assert line.time < 15
    assert (made(line), line.spans(PRESS_1)) == (["lid"], [])
    assert "mould" in line.alarms()["unplanned"]


def test_a_set_up_waits_for_the_shift_that_has_a_setter(bench):
    line = bench(minute_shifts(2) + PRESSES.replace("count = 1", "count = { s1 = 1 }"))
    status = line.run(1)
    assert (status.resources[0].present, tasks(status)) == (0, {})
    assert any("setter: 1 of 1 away until Mon 08:01:00" in m.waiting_for for m in status.machines[1:])
    line.run(8)
    line.skip_to("2027-01-04 08:01+01:00")
    assert len(tasks(line.run(1))) == 1


def test_one_crew_does_its_slots_one_after_another(bench):
    text = PALLETS.replace("}]\nmachines", '}, { name = "crew" }]\nmachines')
    line = bench(text + 'maintenance = [{ machine = "*", start = 1, end = 9, duration = 2, needs = "crew" }]')
    line.finish()
    slots = line.core.maintenance.slots(line.now, line.now)
    assert (len(slots), most_at_once([(one.start, one.start + one.duration) for one in slots])) == (3, 1)
    assert "crew" not in line.alarms()


def test_a_slot_that_can_have_no_crew_raises_an_alarm(bench):
    text = PALLETS.replace("}]\nmachines", '}, { name = "crew" }]\nmachines')
    line = bench(text + 'maintenance = [{ machine = "*", start = 4, end = 9, duration = 2, needs = "crew" }]')
    line.run(1)
    assert "has no crew" in line.alarms()["crew"]
    line.run(5)
    assert "has no crew" in line.alarms()["crew"]


def test_an_open_set_up_must_be_confirmed_although_its_setter_has_left_the_file(bench):
    line = bench(PRESSES)
    first, other = first_task(line)
    line.reload(PRESSES.replace(', setup_by = "setter"', "").replace("resources =", "# "))
    line.until(lambda _: line.spans(other))
    assert (line.run(8).machines[first].state, line.spans(first)) == ("setup", [])
    line.do(confirm_set_up, first, None)
    line.finish()


def test_a_drain_begins_no_set_up_for_a_part_that_stays_out(bench):
    line = bench(PRESSES)
    first, other = first_task(line)
    line.do(line_commands.drain)
    line.do(confirm_set_up, first, None)
    assert list(tasks(line.run(1))) == (["press 1"] if other == PRESS_1 else [])
