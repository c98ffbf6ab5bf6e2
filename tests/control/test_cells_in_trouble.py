import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.control.replanning.choices import wishes
from supervisor.model.wiring.tags import next_count
from tests.control.bench import Bench

HEAD_ON = """
machines = [{ name = "mill", buffer = 0 }, { name = "wash", buffer = 0 }, { name = "saw" }]
products = [
  { name = "housing", route = [{ at = "mill", time = 3 }, { at = "wash", time = 1 }] },
  { name = "cover", route = [{ at = "wash", time = 1 }, { at = "mill", time = 3 }] },
  { name = "pin", route = [{ at = "saw", time = 1 }] },
]
orders = [
  { id = "H", product = "housing", quantity = 1 },
  { id = "C", product = "cover", quantity = 1, release = 6 },
  { id = "P", product = "pin", quantity = 1, release = 6 },
]
"""
SHARED_WASH = """
failover = 1
machines = [{ name = "wash", buffer = 0 }, { name = "mill", buffer = 0 }, { name = "lathe", buffer = 0 }]
products = [
  { name = "housing", route = [{ at = "wash", time = 1 }, { at = "mill", time = 1 }] },
  { name = "shaft", route = [{ at = "wash", time = 1 }, { at = "lathe", time = 1 }] },
]
orders = [
  { id = "H", product = "housing", quantity = 2, release = 3, due = 4 },
  { id = "S", product = "shaft", quantity = 2, release = 3 },
]
"""
UNLIKE_MILLS = """
machines = [{ name = "small", stage = "mill" }, { name = "large", stage = "mill" }]
products = [{ name = "housing", route = [{ at = "small", time = 1 }, { at = "large", time = 1 }] }]
orders = [{ product = "housing", quantity = 1 }]
"""
FAR_RELEASE = """
machines = [{ name = "mill" }, { name = "wash" }]
products = [
  { name = "housing", route = [{ at = "mill", time = 1 }, { at = "wash", time = 1 }] },
  { name = "coated", route = [{ at = "mill", time = 1, transfer = AWAY }, { at = "wash", time = 1 }] },
]
[[orders]]
id = "first"
product = "coated"
quantity = 1
[[orders]]
id = "later"
product = "housing"
quantity = 1
release = 100_000
"""


def steps_made(bench):
    floor = bench.floor
    return [(floor.product_of(op.job), floor.line.machines[op.machine].name) for op in floor.operations]


def test_a_stray_start_closes_a_circle_and_the_alarm_names_a_part_to_lift_out(tmp_path):
    bench = Bench(tmp_path, HEAD_ON)
    bench.until(lambda _: bench.floor.operations)
    cover = next(part for part in bench.core.parts.waiting.values() if part.product == "cover")
    wash = bench.floor.plcs[1]
    wash.write({"job": cover.number, "recipe": 2, "command": next_count(wash.accepted)})
    bench.run(2)
    bench.do(rulings.resolve, "cover-1", "done")
    bench.run(20)
    (alarm,) = (alarm for alarm in bench.status.alarms if alarm.kind == "deadlock")
    assert "housing-1 (mill)" in alarm.message and "cover-1 (wash)" in alarm.message
    assert alarm.job == "cover-1" and "`fms resolve cover-1 --scrap`" in alarm.remedy
    assert steps_made(bench) == [("housing", "mill"), ("cover", "wash")]

    bench.restart()
    bench.run(2)
    assert "cover-1" in bench.alarms()["deadlock"] and len(bench.floor.operations) == 2

    bench.do(rulings.resolve, "cover-1", "scrap")
    assert not bench.finish().alarms
    made = [("cover", "mill"), ("cover", "wash"), ("housing", "wash"), ("pin", "saw")]
    assert sorted(steps_made(bench)[2:]) == made


def test_a_stray_start_does_not_bind_a_part_to_a_machine_that_cannot_do_its_step(tmp_path):
    bench = Bench(tmp_path, UNLIKE_MILLS)
    bench.until(lambda _: bench.floor.operations)
    bench.do(line_commands.hold)
    bench.run(3)
    small = bench.floor.plcs[0]
    small.write({"job": 1, "recipe": 1, "command": next_count(small.accepted)})
    small.scan(bench.now)
    bench.floor.violations.clear()  # The floor has seen the stray start, too.
    bench.run(3)
    assert "in_doubt" not in bench.alarms()
    assert any("accepted job 1 without a command from us" in sentence for sentence in bench.told)
    bench.do(line_commands.resume)
    bench.finish()
    assert steps_made(bench)[-1] == ("housing", "large")


def test_parts_that_need_a_failed_machine_stay_out_until_it_is_back(tmp_path):
    bench = Bench(tmp_path, SHARED_WASH)
    bench.run(0.5)
    bench.floor.plcs[1].fault(7)
    status = bench.run(30)
    assert sorted(steps_made(bench)) == [("shaft", "lathe")] * 2 + [("shaft", "wash")] * 2
    assert "needs mill, which is out" in status.machines[0].waiting_for

    bench.floor.plcs[1].resume()
    bench.finish()
    assert sorted(steps_made(bench)[4:]) == [("housing", "mill")] * 2 + [("housing", "wash")] * 2


@pytest.mark.parametrize("away", [0, 200_000])
def test_a_cell_does_not_stand_for_a_release_while_other_work_is_at_hand(tmp_path, monkeypatch, away):
    """In a large cell, a new order by the rule alone is often worse than the one in force."""
    monkeypatch.setattr(wishes, "by_their_dates", lambda problem: problem)
    text = FAR_RELEASE.replace("AWAY", str(away))
    bench = Bench(tmp_path, text)
    bench.run(3)
    bench.planner_works = False
    bench.reload(text + '[[orders]]\nid = "new"\nproduct = "housing"\nquantity = 2\n')
    bench.run(5)
    assert steps_made(bench).count(("housing", "wash")) == 2


def test_a_cell_that_must_stand_for_a_release_says_so_while_a_part_is_away(bench):
    text = FAR_RELEASE.replace("AWAY", "200_000") + "due = 100_003\n"
    text = 'changeovers = [{ machine = "mill", from = "pin", to = "housing", time = 4 }]\n' + text
    text = text.replace("products = [", 'products = [{ name = "pin", route = [{ at = "mill", time = 1 }] },')
    line = bench(text)
    line.run(3)
    line.reload(text + '[[orders]]\nproduct = "pin"\nquantity = 2\n')
    line.run(3)
    assert "the line stands until housing-1" in line.alarms()["stalled"]
