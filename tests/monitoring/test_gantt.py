from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from supervisor.model.plans.plan import orders_in
from supervisor.model.plans.problem import Dates
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import HOUR, MINUTE, SECOND
from supervisor.monitoring.chart.axis import Axis, clock_marks, unit_marks
from supervisor.monitoring.chart.bars import bars, queue_of
from supervisor.monitoring.chart.gantt import gantt_svg
from supervisor.net.timed.timing import schedule
from supervisor.planning.flow import StagePlan
from tests.lines import from_stages, random_problem, serial
from tests.monitoring.scenes import AWKWARD, ZERO, Scene, enim, long_shift


def drawn(scene, title="plan"):
    return ElementTree.fromstring(
        gantt_svg(scene.line, scene.timetable, scene.windows, Axis(SECOND), title=title)
    )


def boxes(svg, kind):
    return {box[0].text: box for box in svg.findall("{*}rect") if box.get("class", "").startswith(kind)}


def test_bars_and_windows_stand_at_their_times():
    svg = drawn(enim())
    planned, windows = boxes(svg, "planned"), boxes(svg, "window")
    assert len(planned) == 9
    assert list(windows) == ["window 2 to 7 s", "window 0 to 6 s", "window 10 to 13 s"]
    first = planned["blue-1: 0 to 2 s"]
    left, second = float(first.get("x")), float(first.get("width")) / 2
    assert float(planned["red-1: 18 to 21 s"].get("x")) == pytest.approx(left + 18 * second, abs=1)
    assert float(windows["window 10 to 13 s"].get("width")) == pytest.approx(3 * second, abs=1)


def test_parallel_machines_overtaking_slots_pauses_and_due_times():
    machines = (Machine("p1", stage="press"), Machine("p2", stage="press"), Machine("paint"))
    line = Line(machines, (Product("a", 1, (4, 8, 2)),), overtaking=True)
    parts = parts_for([Order("a", 1, "slow"), Order("a", 2, "quick")])
    stages = (
        StagePlan([0, 1, 2], [1, 0, 0], [0, 0, 4], [9, 4, 9]),
        StagePlan([1, 0, 2], [2, 2, 2], [9, 4, 11], [11, 7, 13]),
    )
    plan = from_stages(parts, stages, (Slot(2, 0, 3),))
    orders = orders_in(plan, {"slow": Dates(due=15), "quick": Dates(due=10)})
    windows = ((Window(5, 6, pause=True),),) * 3
    svg = ElementTree.fromstring(gantt_svg(line, plan, windows, Axis(1), title="", orders=orders))

    planned = boxes(svg, "planned")
    heights = sorted({int(box.get("y")) for box in planned.values()})
    assert [[tip for tip, box in planned.items() if int(box.get("y")) == y] for y in heights] == [
        ["a-2 (quick): 0 to 4 µs", "a-3 (quick): 4 to 9 µs"],
        ["a-1 (slow): 0 to 9 µs"],
        ["a-2 (quick): 4 to 7 µs", "a-1 (slow): 9 to 11 µs", "a-3 (quick): 11 to 13 µs"],
    ]
    assert [*boxes(svg, "stage"), *boxes(svg, "slot"), *boxes(svg, "pause")] == [
        "stage press",
        "slot 0 to 3 µs",
        "pause 5 to 6 µs",
    ]
    assert [due[0].text for due in svg.findall("{*}path[@class='due']")] == [
        "quick: 0 to 13 µs, due 10, 3 µs late",
        "slow: 0 to 11 µs, due 15, on time",
    ]
    (late,), slot = boxes(svg, "late").values(), boxes(svg, "slot")["slot 0 to 3 µs"]
    assert late.get("width") == slot.get("width")


@pytest.mark.parametrize("name", [AWKWARD, "]]><script>", "零件", "a\x00\x1b\ud800"])
def test_names_stay_text(name):
    svg = drawn(Scene({name: [5]}, [[]], names=[name]), title=name)
    tags = {element.tag.partition("}")[2] for element in svg.iter()}
    assert tags == {"svg", "title", "style", "defs", "pattern", "rect", "path", "text", "g"}
    shown = name if name.isprintable() else "a\ufffd\ufffd\ufffd"
    assert {shown, f"{shown}-1"} <= {text.text for text in svg.iterfind(".//{*}text")}


def test_an_empty_plan_and_one_that_takes_no_time_are_drawn():
    idle, empty = Scene({"blank": [0, 0, 0]}, [[], [], []]), enim()
    empty.timetable = serial()
    assert boxes(drawn(idle), "planned") == boxes(drawn(empty), "planned") == {}


def test_the_number_of_bars_is_bound_by_the_width():
    scene = long_shift(5000, machines=2)
    view = Window(0, scene.timetable.makespan)
    assert len(list(bars(queue_of(scene.timetable, 0), None, view, view.end / 200))) <= 400


def test_each_operation_has_its_phase():
    snapshot = enim().at(12)
    row = bars(queue_of(snapshot.schedule, 1), snapshot.status.machines[1], Window(0, 21 * SECOND), 1)
    assert {bar.first: bar.phase for bar in row} == {0: "done", 1: "running", 2: "planned"}


@given(
    seed=st.integers(0, 10_000), start=st.integers(-5, 60), span=st.integers(1, 80), finest=st.integers(0, 20)
)
def test_every_operation_in_view_is_in_exactly_one_bar(seed, start, span, finest):
    problem = random_problem(seed, max_parts=12)
    table, view = schedule(problem, problem.parts), Window(start, start + span)
    row = list(bars(queue_of(table, 0), None, view, finest))
    for position, ((begins, *_), (ends, *_)) in enumerate(zip(table.starts, table.ends, strict=True)):
        if begins < ends:
            holders = [bar for bar in row if bar.first <= position <= bar.last]
            assert len(holders) == (ends > view.start and begins < view.end)
            assert all(bar.start <= begins and ends <= bar.end for bar in holders)


def test_marks_fall_on_round_numbers_and_round_clock_times():
    assert [label for _, label in unit_marks(0, 21 * MINUTE, 5, MINUTE)] == ["0", "5", "10", "15", "20"]
    marks = clock_marks(0, 3 * HOUR, 3, ZERO, ZoneInfo("Asia/Kolkata"))
    assert marks == [(30 * MINUTE, "12:00"), (90 * MINUTE, "13:00"), (150 * MINUTE, "14:00")]
