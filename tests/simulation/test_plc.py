import pytest

from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.tags import PlcState, Tags
from supervisor.simulation.shop.floor import Floor

START = {"job": 70_000, "recipe": 1, "command": 1, "heartbeat": 1}


def plc_of(**options):
    return Floor(Line((Machine("saw"),), (Product("plank", 1, (10,)),)), **options).plcs[0]


def running():
    plc = plc_of()
    plc.write(START)
    plc.scan(0)
    return plc


def test_a_start_shows_in_one_scan_and_so_does_the_end():
    plc = running()
    assert plc.tags() == Tags(**START, accepted=1, state=1, alive=1, accepted_job=70_000, accepted_recipe=1)
    plc.scan(9)
    assert plc.done == 0
    plc.scan(10)
    plc.scan(11)
    assert (plc.accepted, plc.done, plc.state, plc.alive) == (1, 1, PlcState.IDLE, 4)


@pytest.mark.parametrize(
    "wrong", [{"job": 0}, {"recipe": 0}, {"command": 2}, {"command": 0}, {"heartbeat": 0}]
)
def test_each_condition_of_a_start_counts(wrong):
    plc = plc_of()
    plc.write(START | wrong)
    plc.scan(0)
    assert plc.accepted == 0


@pytest.mark.parametrize(("age", "accepted"), [(3 * SECOND, 1), (3 * SECOND + 1, 0)])
def test_the_heartbeat_lasts_three_seconds_at_any_speed(age, accepted):
    plc = plc_of(speed=100)
    plc.write({"heartbeat": 1})
    plc.scan(0)
    plc.write(START)
    plc.scan(age)
    assert plc.accepted == accepted


def test_counters_wrap_to_one():
    plc = plc_of(counter=32767)
    plc.write(START)
    plc.scan(0)
    assert (plc.accepted, plc.done) == (1, 32767)


def test_a_latched_command_starts_although_it_was_withdrawn():
    plc = plc_of()
    plc.write(START)
    plc.latch(0)
    plc.write({"command": 0, "job": 9})
    plc.act(1)
    assert (plc.accepted, plc.accepted_job) == (1, 70_000)


def test_a_fault_pauses_the_operation():
    plc = running()
    plc.fault(17)
    plc.scan(4)
    plc.scan(50)
    assert (plc.state, plc.fault_code, plc.done) == (PlcState.FAULT, 17, 0)
    plc.resume()
    plc.scan(100)
    assert (plc.state, plc.fault_code, plc.ends_at) == (PlcState.RUNNING, 0, 106)


def test_an_abort_leaves_done_behind():
    plc = running()
    plc.fault()
    plc.scan(4)
    plc.abort(5)
    plc.scan(50)
    assert (plc.state, plc.accepted, plc.done) == (PlcState.IDLE, 1, 0)


def test_a_machine_that_is_not_ready_shows_idle_before_it_starts():
    plc = plc_of()
    plc.ready = False
    plc.write(START)
    plc.scan(0)
    states = [plc.state]
    plc.ready = True
    for now in (1, 2):
        plc.scan(now)
        states.append(plc.state)
    assert states == [PlcState.NOT_READY, PlcState.IDLE, PlcState.RUNNING]


def test_a_cold_restart_clears_every_tag_and_the_latch():
    plc = plc_of()
    plc.write(START)
    plc.latch(0)
    plc.cold_restart(0)
    assert plc.tags() == Tags()
    plc.act(1)
    assert plc.tags() == Tags(alive=1)


def test_a_slow_machine_and_a_slow_alive():
    plc = plc_of()
    plc.slowness, plc.alive_every = 1.4, 5
    plc.write(START)
    for now in range(11):
        plc.scan(now)
    assert (plc.ends_at, plc.alive) == (14, 3)
