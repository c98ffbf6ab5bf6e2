"""An order may be answered before its plan is in force. Whoever reads next still sees that plan."""

import asyncio
import threading

import pytest

from supervisor.daemon import runner
from tests.daemon.in_process import in_process

SHOP = """
time_unit = "1min"
timezone = "Europe/Paris"
machines = [{ name = "saw", manual = {} }, { name = "drill", manual = {} }]
products = [{ name = "lid", times = [10, 20] }]
orders = [{ id = "A", product = "lid", quantity = 3 }]
"""


@pytest.fixture
async def daemon(tmp_path):
    async with in_process(tmp_path) as daemon:
        daemon.write("line.toml", SHOP)
        await daemon.start()
        await daemon.until()
        yield daemon


@pytest.fixture
def may_retime(monkeypatch):
    """No retiming ends until this is set."""
    allowed, retime = threading.Event(), runner.retime_safely
    monkeypatch.setattr(runner, "retime_safely", lambda given: allowed.wait(60) and retime(given))
    yield allowed
    allowed.set()


async def once_retimed(may_retime, *requests):
    tasks = [asyncio.create_task(request) for request in requests]
    done, _ = await asyncio.wait(tasks, timeout=0.3)
    assert not done
    may_retime.set()
    return await asyncio.gather(*tasks)


async def test_the_reads_after_an_order_wait_for_its_plan(daemon, may_retime):
    placed = await daemon.ask("order_put", id="B", product="lid", quantity=2, due="12:00")
    assert (placed["expected_finish"][:16], placed["late"]) == ("2027-01-04T09:50", 0)
    reads = daemon.ask("order_get", id="B"), daemon.ask("order_list"), daemon.ask("status")
    order, listed, status = await once_retimed(may_retime, *reads)
    assert order["expected_finish"][:16] == listed["orders"][1]["expected_finish"][:16] == "2027-01-04T09:50"
    assert [one["id"] for one in status["orders"]] == ["A", "B"]


async def test_a_read_over_http_waits_for_it_too(daemon, may_retime):
    placed = await daemon.http("PUT", "/orders/B", {"product": "lid", "quantity": 2})
    assert placed.json["expected_finish"].startswith("2027-01-04T09:50")
    (read,) = await once_retimed(may_retime, daemon.http("GET", "/orders/B"))
    assert read.json["expected_finish"].startswith("2027-01-04T09:50")


async def test_an_order_that_would_be_late_at_the_back_is_answered_from_its_plan(daemon, may_retime):
    rush = daemon.ask("order_put", id="B", product="lid", quantity=1, due="09:00")
    (placed,) = await once_retimed(may_retime, rush)
    assert (placed["expected_finish"][:16], placed["late"]) == ("2027-01-04T08:50", 0)


async def test_a_hold_waits_for_no_plan(daemon, may_retime):
    await daemon.ask("order_put", id="B", product="lid", quantity=2)
    assert "held" in (await daemon.ask("hold"))["message"]
