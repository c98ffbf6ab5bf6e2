"""The tutorial's week in virtual time, with a mistyped year, a welder out for good, and a breakdown."""

import csv
from collections import defaultdict
from contextlib import closing
from datetime import date, datetime
from importlib.resources import files
from random import Random
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from supervisor.control.commands import maintenance
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.status.snapshot import snapshot
from supervisor.model.shop.calendar import Basis, Maintenance, Moment
from supervisor.model.ticks import DAY, to_instant
from tests.harness.weeks.books import Books
from tests.harness.weeks.daemon import LeapingDaemon
from tests.harness.weeks.world import World

EXAMPLE = files("supervisor") / "examples" / "week"
MISTYPED = "WO-2072,DOOR-600,Door 600,Spares,4,0,pcs,2072-03-24,2072-03-31,Released\n"
BRAKE, WELDER_2, COATER = 1, 3, 4


def at(text):
    return to_instant(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Berlin")))


def troubles(world, daemon):
    brake = world.floor.plcs[BRAKE]
    for moment, trouble in (
        ("2027-05-03 13:00", lambda: brake.fault(7)),
        ("2027-05-03 13:20", lambda: close(world, daemon, "brake", "2027-05-03 15:30")),
        ("2027-05-03 15:30", brake.resume),
        ("2027-05-05 10:15", lambda: close(world, daemon, "welder 2", "2099-12-31 00:00")),
    ):
        yield at(moment) - world.time.now
        trouble()
        daemon.stir()


def close(world, daemon, machine, until):
    core, now = daemon.core, world.time.now
    window, span = Maintenance((machine,), Basis.ZERO, 0, 0), (FromNow(0), Moment(Basis.DATED, at(until)))
    maintenance.apply(core, maintenance.adding(core, window, span, now), "crew", now)
    world.bans.append((core.site.line.position_of[machine], now, at(until), now))
    daemon.store()


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("week")
    (folder / "orders.csv").write_text((EXAMPLE / "orders.csv").read_text() + MISTYPED)
    works = SimpleNamespace(monday=date(2027, 5, 3), text=(EXAMPLE / "week.toml").read_text, is_cell=False)
    world = World(works, Random(0), folder)
    world.scatter, plant, time = 0, world.plant, world.time
    fixed = plant.calendar.windows(plant.line, plant.maintenance, world.start, 0, 7 * DAY)

    def windows_of(machine):
        planned = [(a + world.start, b + world.start, 0) for a, b, _ in fixed[machine]]
        return planned + [ban[1:] for ban in world.bans if ban[0] == machine]

    books, daemon = Books(world, windows_of), LeapingDaemon(world)
    time.spawn(troubles(world, daemon))
    with closing(daemon.journal):
        while time.now < at("2027-05-08 06:10"):
            time.run(max(0, min(time.next_at, daemon.next_step()) - time.now))
            world.scan()
            daemon.step()
            world.scan()
            books.look(daemon)
        books.sum_up(daemon)
    alarms = snapshot(daemon.core, time.now).status.alarms
    return SimpleNamespace(world=world, reports=list(books.closed.values()), alarms=alarms)


def wanted():
    rows = csv.DictReader((EXAMPLE / "orders.csv").read_text().splitlines())
    return {row["Work order"]: row for row in rows if row["Status"] in ("Released", "In progress")}


def ends_by_order(world):
    ends = defaultdict(list)
    for operation in world.floor.operations:
        if operation.machine == COATER:
            ends[world.parts[operation.job].order].append(operation.end)
    return ends


def test_every_order_is_made_but_the_one_of_2072(week):
    world = week.world
    assert (world.broken, world.floor.violations) == ([], [])
    made = {order: len(ends) for order, ends in ends_by_order(world).items()}
    assert made == {order: int(row["Qty"]) - int(row["Qty done"]) for order, row in wanted().items()}
    assert [(alarm.kind, alarm.order) for alarm in week.alarms] == [("unplanned", "WO-2072")]
    assert max(op.start for op in world.floor.operations if op.machine == WELDER_2) < at("2027-05-05 10:15")


def test_the_reports_count_each_part_and_each_minute_of_work_once(week):
    world, line = week.world, week.world.plant.line
    assert [report["length"] for report in week.reports] == [480] * 12
    assert sum(report["real"]["parts"] for report in week.reports) == 128
    for machine in range(len(line.machines)):
        made = [world.floor.product_of(op.job) for op in world.floor.operations if op.machine == machine]
        worth = sum(line.product_named[product].times[machine] for product in made) / world.plant.time_unit
        rows = [report["machines"][machine] for report in week.reports]
        assert sum(row["produced"] for row in rows) == len(made)
        assert sum(row["ideal_time"] for row in rows) == pytest.approx(worth, abs=0.1)
        assert min(row["performance"] for row in rows if row["produced"]) > 0.99


def test_the_breakdown_is_a_loss_in_both_shifts_and_the_welder_that_is_out_has_none(week):
    faults = [round(report["machines"][BRAKE]["time"]["fault"]) for report in week.reports]
    assert faults[:2] == [60, 90] and not any(faults[2:])
    for report in week.reports[-3:]:
        welder = report["machines"][WELDER_2]
        assert (round(welder["time"]["maintenance"]), welder["oee"]) == (480, None)


def test_each_order_is_judged_by_when_its_last_part_left_the_coater(week):
    ends, verdicts = ends_by_order(week.world), {}
    for order, row in wanted().items():
        whole_day = DAY if len(row["Due date"]) == len("2027-05-03") else 0
        verdicts[order] = max(ends[order]) <= at(row["Due date"]) + whole_day
    rows = [order for report in week.reports for order in report["orders"]]
    assert [row for row in rows if row["id"] not in verdicts] == []
    done = [(row["id"], row["on_time"]) for row in rows if row["state"] == "done"]
    assert sorted(done) == sorted(verdicts.items())
