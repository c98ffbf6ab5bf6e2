import pytest

from supervisor.cli.plant.description import sections
from supervisor.model.shop.orders import parts_for
from supervisor.model.shop.routes import Step, Way
from supervisor.model.ticks import DAY, HOUR, SECOND
from tests.files.samples import LINE, faults_of, instant, plant_of

MACHINES = """
[[machines]]
name = "saw"
[[machines]]
name = "mill 1"
stage = "mill"
[[machines]]
name = "mill 2"
stage = "mill"
[[machines]]
name = "wash"
buffer = 2
transfer = 5
"""
HOUSING = """
{ at = "Saw", time = 4 },
{ name = "OP10", at = "mill", time = 35, recipe = 11 },
{ at = ["wash", "saw"], time = 6, transfer = "3d" },
{ name = "OP20", times = { "mill 2" = 31, mill = 28 }, recipe = 12 },
"""


def shop(route=HOUSING, top="", machines=MACHINES):
    return f'timezone = "UTC"\n{top}\n{machines}[[products]]\nname = "housing"\nroute = [{route}]\n'


def order(from_step, product="housing"):
    return f'[[orders]]\nproduct = "{product}"\nquantity = 1\nfrom_step = {from_step}\n'


def with_shifts(names):
    early, late = 'name = "early", start = "06:00", end = "14:00"', 'name = "late", start = "14:00"'
    top = f'shifts = [{{ {early} }}, {{ {late}, end = "22:00" }}]'
    return shop(top=top, machines=MACHINES.replace('"saw"\n', f'"saw"\nshifts = {names}\n'))


def ways(**seconds):
    return tuple(Way(int(machine[1:]), time * SECOND) for machine, time in seconds.items())


def test_a_route_beside_times(tmp_path):
    plant = plant_of(tmp_path, shop() + '[[products]]\nname = "pin"\ntimes = [1, 2, "-", 3]\n')
    assert plant.line.route_of("housing") == (
        Step(ways(m0=4), recipe=1),
        Step(ways(m1=35, m2=35), "OP10", 11),
        Step(ways(m0=6, m3=6), recipe=1, transfer=3 * DAY),
        Step(ways(m1=28, m2=31), "OP20", 12),
    )
    assert [step.ways for step in plant.line.route_of("pin")] == [ways(m0=1), ways(m1=2), ways(m3=3)]
    last = plant.line.stages[-1]
    assert (plant.line.overtaking, last.buffer, last.transfer, plant.doubts) == (True, 2, 5 * SECOND, ())


def test_the_check_shows_each_step(tmp_path):
    assert dict(sections(plant_of(tmp_path, shop())))["Routes:"] == [
        ("housing", "1", "", "4s on saw, recipe 1"),
        ("", "2", "OP10", "35s on mill 1 or mill 2, recipe 11"),
        ("", "3", "", "6s on saw or wash, recipe 1, then 72h of transfer"),
        ("", "4", "OP20", "28s on mill 1, or 31s on mill 2, recipe 12"),
    ]


def test_from_step_is_a_name_or_a_position(tmp_path):
    plant = plant_of(tmp_path, shop() + "".join(map(order, ('"op20"', 3, '"2"', 1))))
    assert [part.skipped for part in parts_for(plant.orders, plant.line)] == [3, 2, 1, 0]


def test_a_machine_is_closed_outside_its_own_shifts(tmp_path):
    plant = plant_of(tmp_path, with_shifts('["Late"]'))
    saw, mill, *_ = plant.calendar.windows(plant.line, (), instant("2027-03-01 06:00Z"), 0, DAY)
    assert [(window.start / HOUR, window.end / HOUR) for window in saw[:2]] == [(-8, 8), (16, 32)]
    assert (mill[0].start / HOUR, mill[0].end / HOUR) == (16, 24)


REFUSED = {
    "unknown machine": (shop('{ at = "sw", time = 1 }'), "route[1].at: unknown machine 'sw'; did you mean"),
    "unknown in times": (shop("{ times = { lathe = 1 } }"), "route[1].times: unknown machine 'lathe'"),
    "no steps": (shop(""), "the route of 'housing' has no steps"),
    "empty step": (shop(HOUSING + "{}"), "step 5 of the route of 'housing' is empty"),
    "a name alone": (shop('"saw"'), "step 1 of the route of 'housing' is not a table"),
    "no machine": (shop("{ time = 1 }"), "step 1 of the route of 'housing' names no machine"),
    "empty list": (shop("{ at = [], time = 1 }"), "route[1].at is empty"),
    "no time": (shop('{ at = "saw" }'), "has no time"),
    "no times": (shop("{ times = {} }"), "has no machine that can do it"),
    "nobody can": (shop('{ times = { mill = "-" } }'), "has no machine that can do it"),
    "a list of times": (shop("{ times = [1, 2] }"), "a list names no machines"),
    "twice": (shop("{ times = { saw = 1, SAW = 2 } }"), "has two values for 'saw'"),
    "both forms": (shop('{ at = "saw", times = { saw = 1 } }'), "is in place of `at` and `time`"),
    "times too": (shop() + "times = [1, 1, 1, 1]", "'housing' has both times and a route"),
    "in order": (shop(top="overtaking = false"), "overtaking is false, but with routes"),
    "no such step": (shop() + order('"OP30"'), "has no step 'OP30'; give a position from 1 to 4, or one of"),
    "past the end": (shop() + order(5), "orders[1].from_step: the route of 'housing' has no step 5"),
    "step 0": (shop() + order(0), "has no step 0"),
    "two of a name": (shop(HOUSING * 2) + order('"OP10"'), "has 'OP10' at positions 2 and 6"),
    "name or position": (shop(HOUSING.replace("OP10", "3")) + order(3), "both a step at position 3 and"),
    "flow line": (LINE + order(2, "blue"), "write overtaking = true"),
    "no such shift": (with_shifts('["erly"]'), "machines[1].shifts: unknown shift 'erly'; did you mean"),
    "no shift": (with_shifts("[]"), "'saw' would never work"),
    "too long": (shop('{ at = "saw", time = 1 },' * 101), "limit of 100 steps"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_faulty_route_is_refused_by_name(tmp_path, case):
    text, words = REFUSED[case]
    (fault,) = faults_of(plant_of, tmp_path, text)
    assert words in fault


def test_a_step_that_says_machine_is_told_to_say_at(tmp_path):
    faults = faults_of(plant_of, tmp_path, shop('{ machine = "saw", time = 1 }'))
    assert "route[1].machine is an unknown key; did you mean 'at'?" in faults[0]


def test_steps_that_a_plc_cannot_tell_apart_get_a_warning(tmp_path):
    machines = MACHINES.replace('"saw"\n', '"saw"\n[machines.modbus]\nhost = "127.0.0.1"\n')
    others = "".join(
        f'[[products]]\nname = "{name}"\nroute = [{{ at = "saw", time = 9, recipe = {recipe} }}]\n'
        for name, recipe in (("pin", 1), ("bolt", 7), ("nut", 7))
    )
    twice, shared = plant_of(tmp_path, shop(machines=machines) + others).doubts
    assert "'housing' visits 'saw' twice with recipe 1, at steps 1 and 3" in twice
    assert "recipe 1 on 'saw' is both step 1 of 'housing' and step 1 of 'pin'" in shared
