"""The daemon outlasts a fault of its own, and starts on whatever it has stored."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from supervisor.control.maintenance.entries import with_entry
from supervisor.control.records import MaintenanceEntry
from supervisor.control.replanning import drafting
from supervisor.daemon.threads import Threads
from supervisor.journal import writing
from supervisor.journal.journal import Journal
from supervisor.model.checks.checker import InvalidPlanError
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.ticks import DAY, MINUTE
from supervisor.remote.client import RefusedError
from tests.daemon.in_process import in_process

SHOP = """
time_unit = "1min"
timezone = "Europe/Paris"
orders_file = "orders.csv"
machines = [{ name = "saw", manual = {} }, { name = "drill", manual = {} }]
products = [{ name = "lid", times = [10, 20] }, { name = "cup", times = [30, 10] }]
"""
LUNCH = 'maintenance = [{ machine = "*", start = "12:00", end = "12:30" }]\n'
HEADINGS = "id,product,quantity,release\n"


@pytest.fixture
async def daemon(tmp_path):
    async with in_process(tmp_path) as daemon:
        daemon.write("line.toml", SHOP + LUNCH)
        daemon.write("orders.csv", HEADINGS)
        yield daemon


@pytest.fixture
def refuse_cups(monkeypatch):
    """From then on, the checker refuses every plan with a cup in it."""

    def require_valid(problem, schedule):
        if any(part.product == "cup" for part in schedule.parts):
            raise InvalidPlanError("the plan is not valid: a cup")

    return lambda: monkeypatch.setattr(drafting, "require_valid", require_valid)


def alarms(status):
    return {alarm["kind"]: alarm["message"] for alarm in status["alarms"]}


async def started(daemon):
    await daemon.start()
    return await daemon.until()


def saw_starts(job):
    return lambda status: status["machines"][0]["job"] == job


async def test_a_year_mistyped_over_http_in_the_export_or_in_a_window_holds_up_only_itself(daemon):
    await started(daemon)
    far = {"product": "cup", "quantity": 1, "release": "2072-03-24"}
    answer = await daemon.http("PUT", "/orders/far", far)
    assert (answer.code, answer.json["expected_finish"]) == (201, None)
    daemon.write("orders.csv", f"{HEADINGS}E,cup,1,2072-03-24\nnear,lid,1,\n")
    await daemon.ask("reload")
    await daemon.until(saw_starts("lid-1"))
    window = await daemon.ask("maintenance_add", machine="drill", start="now", end="2099-12-31 00:00")
    assert [alarm["kind"] for alarm in (await daemon.restart())["alarms"]] == ["caught", *["unplanned"] * 2]
    await daemon.ask("maintenance_remove", id=window["id"])
    assert (await daemon.ask("order_get", id="near"))["expected_finish"].startswith("2027-01-04T08:30")
    assert daemon.errors() == []


async def test_a_stored_order_that_has_no_plan_starts_the_daemon_held_until_it_is_cancelled(
    daemon, refuse_cups
):
    await started(daemon)
    await daemon.ask("order_put", id="C", product="cup", quantity=1, release="+1h")
    await daemon.stop()
    refuse_cups()
    status = await started(daemon)
    assert status["state"] == "held" and "the plan is not valid: a cup" in alarms(status)["no_plan"]
    await daemon.ask("order_cancel", id="C")
    await daemon.ask("order_put", id="L", product="lid", quantity=1)
    await daemon.ask("resume")
    assert (await daemon.until(saw_starts("lid-1")))["alarms"] == []


async def test_a_running_line_that_loses_its_plan_asks_for_attention_and_tries_again(
    daemon, refuse_cups, monkeypatch
):
    await started(daemon)
    await daemon.ask("order_put", id="C", product="cup", quantity=2)
    await daemon.until(saw_starts("cup-1"))
    refuse_cups()
    daemon.skew = MINUTE
    status = await daemon.until(lambda status: status["alarms"])
    assert status["state"] == "attention" and alarms(status).keys() == {"no_plan"}
    await daemon.ask("confirm", machine="saw")
    monkeypatch.undo()
    daemon.now += 2 * MINUTE
    assert (await daemon.until(saw_starts("cup-2")))["alarms"] == []


@pytest.mark.parametrize("at_a_start", [False, True])
async def test_a_plan_that_the_checker_refuses_once_keeps_its_sequence(daemon, monkeypatch, at_a_start):
    daemon.write("orders.csv", f"{HEADINGS}L,lid,1,\nC,cup,1,\n")
    await started(daemon)
    await daemon.until(saw_starts("lid-1"))
    if at_a_start:
        await daemon.stop()

    def once(*_):
        monkeypatch.undo()
        raise InvalidPlanError("the plan is not valid: by chance")

    monkeypatch.setattr(drafting, "require_valid", once)
    daemon.skew = MINUTE
    await (started(daemon) if at_a_start else daemon.ticked())
    await daemon.ask("confirm", machine="saw")
    assert (await daemon.until(saw_starts("cup-1")))["alarms"] == []
    assert daemon.errors() == [
        "by a fault of ours, the plan keeps only its sequence: InvalidPlanError: the plan is not valid: "
        "by chance"
    ]


async def test_an_order_with_which_there_is_no_plan_is_not_stored(daemon, refuse_cups):
    await started(daemon)
    refuse_cups()
    answer = await daemon.http("PUT", "/orders/C", {"product": "cup", "quantity": 1})
    assert answer.code == 409 and "no plan could be made with it" in answer.text
    daemon.write("orders.csv", f"{HEADINGS}C,cup,1,\n")
    with pytest.raises(RefusedError, match=r"no plan could be made with it: .* a cup"):
        await daemon.ask("reload")
    assert daemon.stored().accounts == ()
    assert alarms(await daemon.until()).keys() == {"reload"}


async def test_a_stored_window_that_leaves_an_order_no_room_starts_the_daemon_held(daemon):
    """Two commands that cross can store this, as each is checked without the other."""
    await started(daemon)
    await daemon.ask("order_put", id="C", product="cup", quantity=1, release="+1h")
    await daemon.stop()
    journal, stored = Journal.open(daemon.state_dir, simulated=False)
    with closing(journal):
        window = Maintenance(("saw",), Basis.DAILY, 0, DAY - MINUTE)
        journal.commit([with_entry(stored.entries, MaintenanceEntry(2, window))])
    status = await started(daemon)
    assert status["state"] == "held" and "'cup' takes up to 30 on saw" in alarms(status)["reload"]
    await daemon.ask("maintenance_remove", id=2)
    await daemon.ask("reload")
    await daemon.ask("resume")
    daemon.now += 60 * MINUTE
    assert (await daemon.until(saw_starts("cup-1")))["alarms"] == []


async def test_orders_that_fill_the_room_of_made_standing_parts_do_not_block_a_start(daemon, monkeypatch):
    monkeypatch.setattr("supervisor.control.refusals.MAX_PARTS", 2)
    daemon.write("line.toml", SHOP + 'orders = [{ product = "lid", quantity = 1 }]\n')
    await started(daemon)
    for machine in (0, 1):
        await daemon.until(lambda status, k=machine: status["machines"][k]["state"] == "running")
        await daemon.ask("confirm", machine=("saw", "drill")[machine])
    await daemon.ask("order_put", id="C", product="cup", quantity=2)
    status = await daemon.restart()
    assert (status["state"], status["alarms"]) == ("running", [])
    await daemon.ask("reload")


async def test_orders_that_together_outlast_the_calendar_are_planned_for_200_years(daemon):
    # With 366 days, the 200th part would fit or not by whether the first had just started.
    daemon.write("line.toml", SHOP.replace("[10, 20]", '["365d", 0]'))
    await started(daemon)
    for number in range(3):
        answer = await daemon.ask("order_put", id=f"L{number}", product="lid", quantity=90)
    status = await daemon.restart()
    assert answer["expected_finish"] is None and "70 x lid of order L2" in alarms(status)["unplanned"]


@pytest.mark.parametrize("error", [OverflowError("too large"), sqlite3.OperationalError("disk I/O error")])
async def test_a_record_that_cannot_be_written_is_an_alarm(daemon, monkeypatch, error):
    def write(*_):
        raise error

    await started(daemon)
    monkeypatch.setattr(writing, "write", write)
    with pytest.raises(RefusedError, match="not stored yet"):
        await daemon.ask("hold")
    assert "journal" in alarms(await daemon.until())
    monkeypatch.undo()
    await daemon.until(lambda status: not status["alarms"])
    assert daemon.stored().line.held


async def test_once_fails_when_all_that_is_left_is_out_of_the_plan(daemon):
    daemon.write("orders.csv", f"{HEADINGS}far,cup,1,2072-03-24\n")
    await daemon.start(once=True)
    await daemon.ended()
    (fault,) = daemon.service.faults
    assert "order far will stay out of the plan" in fault and not daemon.service.finished


async def test_a_stop_iteration_in_a_thread_reaches_its_caller():
    with Threads(1) as threads, pytest.raises(RuntimeError, match="was not there"):
        await asyncio.wait_for(asyncio.get_running_loop().run_in_executor(threads, next, iter(())), 60)
