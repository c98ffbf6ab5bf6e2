"""The shipped week, through a real daemon, OPC UA and Modbus, with a new export each day.

A second here is two hours there. On a busy PC the line falls behind, so nothing is asserted that needs it to
be quick: it may finish late, but it must make each part once.
"""

import json
import time
from collections import Counter, defaultdict
from contextlib import closing
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from supervisor.daemon.clock import monotonic
from supervisor.files.plant.load import load_plant
from supervisor.journal.journal import Journal
from supervisor.journal.queries.orders import events_after
from supervisor.model.ticks import SECOND, to_datetime
from tests.cli.commands import fms
from tests.daemons import Daemon
from tests.week.erp import Erp

BERLIN = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2027, 5, 3, tzinfo=BERLIN)
TUE, WED, THU, FRI, SAT = (MONDAY + timedelta(days) for days in range(1, 6))
HOUR = timedelta(hours=1)
LAG = 5 * HOUR


def clock(status):
    return datetime.fromisoformat(status["time_zero"]) + timedelta(minutes=status["now"])


def finished_parts(state):
    return [event for event in events_after(state, 0, 1000, BERLIN) if event["kind"] == "part_finished"]


def booked_by(state, moment):
    return Counter(e["order"] for e in finished_parts(state) if datetime.fromisoformat(e["time"]) <= moment)


def floor_record(file, state):
    """What the PLCs did, with each moment on the line's clock."""
    journal, stored = Journal.open(state, simulated=True)
    with closing(journal):
        anchor = stored.anchor
    suspended = monotonic() - time.monotonic_ns() // 1000
    for event in map(json.loads, file.read_text().splitlines()):
        real = event["monotonic"] * SECOND + suspended - anchor.monotonic
        yield event | {"at": to_datetime(anchor.line + round(real * anchor.speed), BERLIN)}


@pytest.mark.soak
def test_every_order_of_the_week_is_made_in_its_quantity_once(tmp_path):
    plant, state, record = tmp_path / "week.toml", tmp_path / "state", tmp_path / "floor.jsonl"
    assert fms("init", plant, "--example", "week").returncode == 0
    erp, lagged = Erp(tmp_path / "orders.csv"), 0
    flags = ["--at", "2027-05-03 06:00", "--speed", 7200, "--time-limit", 0.3, "--record", record]
    with Daemon(plant, state, "--simulate", *flags) as daemon:

        def orders():
            return {order["id"]: order for order in daemon.ask("order_list")["orders"]}

        def morning(day):
            """Each export brings an order, by which it shows that the daemon has read it."""
            nonlocal lagged
            daemon.until(lambda status: status["time_zero"] and clock(status) >= day + 4 * HOUR)
            erp.add(f"WO-{day:%m%d}", "DOOR-600", 2, "2027-05-07")
            booked = booked_by(state, day + 4 * HOUR - LAG)
            lagged += len(finished_parts(state)) - booked.total()
            erp.export(booked)
            daemon.until(lambda _: f"WO-{day:%m%d}" in orders())

        morning(TUE)
        daemon.ask("order_put", id="RUSH-1", product="HOOD-SS", quantity=3, due="+10h", weight=5)
        erp.change("WO-2051", "Status", "Released")
        morning(WED)
        erp.change("WO-2050", "Qty", 16)
        morning(THU)
        morning(FRI)
        wanted = erp.wanted() | {"RUSH-1": ("HOOD-SS", 3)}
        daemon.until(lambda s: clock(s) >= SAT and all(o["state"] == "done" for o in orders().values()))
        # An export that still lags, and then one that has caught up: neither brings any work back.
        for heard_until in (FRI + 12 * HOUR, SAT + 1000 * HOUR):
            erp.export(booked_by(state, heard_until))
            daemon.ask("reload")
            status = daemon.until()
            assert status["parts_total"] == status["parts_done"]
            assert {order["id"]: order["state"] for order in orders().values()} == dict.fromkeys(
                wanted, "done"
            )
        assert daemon.stop() == 0, daemon.output

    line, events = load_plant(plant).line, list(floor_record(record, state))
    product_of = {product.recipe: product.name for product in line.products}
    assert lagged, "some export should have been behind the line"
    assert {event["event"] for event in events} == {"start", "end"}

    routes = defaultdict(list)
    for event in events:
        stage = line.stage_of[line.position_of[event["machine"]]]
        routes[event["job"], event["recipe"]].append((stage, event["event"]))
    once_through = [(stage, edge) for stage in range(4) for edge in ("start", "end")]
    assert [job for job, route in routes.items() if route != once_through] == []
    assert {event["machine"] for event in events} == set(line.position_of)

    # A PLC knows no orders. But the coater ends parts one by one, and the daemon names each one's order.
    coated = [event for event in events if (event["machine"], event["event"]) == ("coater", "end")]
    order_of = {e["job"]: told["order"] for e, told in zip(coated, finished_parts(state), strict=True)}
    made = Counter((order_of[job], product_of[recipe]) for job, recipe in routes)
    assert made == {(order, item): quantity for order, (item, quantity) in wanted.items()}

    starts = [event for event in events if event["event"] == "start"]
    assert min(e["at"] for e in starts if order_of[e["job"]] == "WO-2050") >= FRI
    # A command of the night before may reach its PLC late, but not by the four seconds that lie before 14:00.
    assert [e for e in starts if THU + 14 * HOUR < e["at"] < FRI + 6 * HOUR] == []
