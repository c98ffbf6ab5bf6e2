"""A shift planner's day at the command line: rush orders, slots, a drain and a new plant file."""

import json
import re

import pytest

from tests.cli.commands import fms
from tests.daemon.plants import alarms, two_machines, written
from tests.daemons import Daemon
from tests.plcs import simulated_plant

SHOP = """
time_unit = "1min"
timezone = "Europe/Berlin"
machines = [{name = "saw"}, {name = "press 1", stage = "press"}, {name = "press 2", stage = "press"}]
products = [{name = "lid", times = [30, 10, 10]}, {name = "cup", times = [20, 10, "-"]}]
orders = [{id = "WO-1", product = "lid", quantity = 4, due = "09:00"}]
shifts = [{name = "early", start = "06:00", end = "14:00"}]
"""
SLOWLY = ("--simulate", "--speed", 0.1, "--time-limit", 1)
"""The first part starts soon after 06:00, and no more happens while the test runs."""


def desk(daemon):
    def say(*arguments, code=0):
        result = fms(*arguments, "--state-dir", daemon.state_dir)
        assert result.returncode == code, (result, daemon.output)
        return (
            json.loads(result.stdout)
            if "--json" in arguments
            else " ".join(f"{result.stdout}{result.stderr}".split())
        )

    return say


@pytest.fixture
def shop(tmp_path):
    with Daemon(
        written(tmp_path, SHOP), tmp_path / "state", *SLOWLY, "--at", "2027-05-03 05:59:59.9"
    ) as daemon:
        daemon.until(lambda status: status["machines"][0]["job"] == "lid-1")
        yield daemon


def test_a_rush_order_is_quoted_placed_found_late_and_cancelled(shop):
    say = desk(shop)
    assert "order WO-1 would be 3" in say(
        "order", "add", "R", "cup", 4, "--due", "08:00", "--weight", 9, "--dry-run"
    )
    assert [order["id"] for order in say("order", "list", "--json")["orders"]] == ["WO-1"]

    answer = say("order", "add", "R", "cup", 2, "--due", "07:30")
    assert "is expected at 2027-05-03 07:2" in answer and answer.endswith("on time")
    status = say("status", "--json")
    assert (status["machines"][0]["job"], status["machines"][0]["next_job"]) == ("lid-1", "cup-1")
    assert (status["tardiness"], status["alarms"]) == (0, [])
    assert "is as it was" in say("order", "add", "R", "cup", 2, "--due", "07:30")

    assert re.search(r", 2\d min.* late$", say("order", "add", "R", "cup", 2, "--due", "07:00"))
    assert "order R will be late" in alarms(shop.until(alarms))["late"]
    assert re.search(r"R cup 2027-05-03 07:2\S+ 2027-05-03 07:00:00 2\d min", say("status"))
    assert "R cup 2 0 - planned" in say("order", "list")

    assert "take it out there" in say("order", "cancel", "WO-1", code=2)
    assert "with 2 parts that had not started" in say("order", "cancel", "R")
    status = shop.until(lambda status: not status["alarms"])
    assert (status["parts_total"], status["machines"][0]["next_job"]) == (4, "lid-2")
    assert "an id is used only once" in say("order", "add", "R", "cup", 1, code=2)


def test_a_slot_is_answered_with_its_time_and_cost_and_outlasts_a_crash(shop, tmp_path):
    say = desk(shop)

    def add(machine, start, end, *flags, code=0):
        return say("maintenance", "add", machine, "--start", start, "--end", end, *flags, code=code)

    assert "does not fit between --start and --end, which leave 1 h" in add(
        "saw", "07:00", "08:00", "--duration", "2h", code=2
    )
    assert "saw would be free for it from" in add("saw", "07:00", "07:50", "--duration", 15, "--dry-run")
    assert say("maintenance", "list", "--json") == {"windows": []}

    asked = add("saw", "07:00", "07:40", "--duration", 15, "--last-day", "2027-05-03", "--json")
    (slot,) = asked["slots"]
    assert 60 <= slot["start"] < 65 and round(slot["end"] - slot["start"]) == 15
    assert round(asked["makespan"] - asked["makespan_before"]) == 15
    answer = add("press", "10:00", "12:00", "--duration", 20, "--days", "mon, thu")
    assert answer.count("is free for it from 2027-05-03 1") == answer.count("that may move until") == 2
    assert "as before" in answer
    assert "no time yet" in add("saw", "10:00", "12:00", "--duration", 20, "--first-day", "2027-06-01")
    assert "as a pause" in add("*", "12:00", "12:30", "--pause")
    add("saw, press 2", "13:00", "13:10")
    assert "for 30 min of that span, is moved" in say("maintenance", "move", 2, "--duration", 30)
    assert "would be removed" in say("maintenance", "remove", 1, "--dry-run")

    before = say("maintenance", "list", "--json")["windows"]
    assert [len(window["machines"]) for window in before] == [1, 2, 1, 3, 2]
    assert "slot on start end saw 2027-05-03 07:0" in say("status")
    shop.kill()
    with Daemon(tmp_path / "line.toml", shop.state_dir, *SLOWLY) as again:
        again.until(lambda status: status["state"] != "starting")
        after = say("maintenance", "list", "--json")["windows"]
    assert [window | {"slots": len(window["slots"])} for window in after] == [
        window | {"slots": len(window["slots"])} for window in before
    ]
    assert after[0]["slots"][0]["start"] == pytest.approx(slot["start"], abs=1)


def test_a_drain_lets_a_new_line_in_and_the_report_has_the_learnt_times(tmp_path):
    with (
        simulated_plant(two_machines(quantity=400, time=0.1), tmp_path, faults=["cut:slow=2"]) as plant,
        Daemon(plant.file, tmp_path / "state") as daemon,
    ):
        say, text = desk(daemon), plant.file.read_text()
        daemon.until(lambda status: status["parts_done"] >= 8 and daemon.ask("report")["learnt_times"])
        learnt = next(row for row in say("report", "--json")["learnt_times"] if row["machine"] == "cut")
        assert learnt["file"] == 0.1 and 0.19 < learnt["planned"] <= learnt["guarded"]
        assert "in the file now planned with guarded with cut pane 0.1 0." in say("report")

        plant.file.write_text(text.replace("400", "-1"))
        assert "quantity: -1 is negative" in say("reload", code=2)
        plant.file.write_text(text)
        assert say("reload") == "the files are in force"

        assert "no new part enters" in say("drain")
        made = daemon.until(lambda status: status["state"] == "drained")["parts_done"]
        plant.assert_made_once(made)
        say("resume")
        daemon.until(lambda status: status["parts_done"] > made)

        plant.inject("edge:not-ready")
        daemon.until(lambda status: status["machines"][1]["state"] == "not_ready")
        plant.file.write_text(text.replace('"edge"', '"bevel"'))
        assert "`fms drain` empties it" in say("reload", code=2)
        say("drain")
        plant.inject("edge:not-ready,end")
        daemon.until(lambda status: status["machines"][1]["name"] == "bevel" and status["state"] == "running")
        assert plant.violations == []
