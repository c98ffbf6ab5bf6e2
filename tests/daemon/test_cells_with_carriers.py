"""The shipped cells with carriers, over OPC UA and Modbus."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest

from supervisor.simulation.servers.device import now
from tests.cli.commands import fms
from tests.daemons import Daemon
from tests.plcs import simulated_plant, wait_until

EXAMPLES = Path(__file__).parents[2] / "plant_config"
MACHINING, ROBOTS = EXAMPLES / "machining.toml", EXAMPLES / "robots.toml"
LOAD, CENTRES, RACK = 0, (1, 2, 3), 4
CLAMP, MILL, UNCLAMP = range(3)
PARTS = 8


def in_milliseconds():
    """With small orders. It has no shifts, so that the test says when the operator leaves."""
    text = re.sub(r"\[\[shifts\]\]\n(.+\n)+", "", MACHINING.read_text())
    text = re.sub(r"quantity = \d+", f"quantity = {PARTS // 2}", text).replace("{ early = 1, late = 1 }", "1")
    return text.replace('"1min"', '"10ms"\nlearn = false').replace('"10min"', '"100ms"')


def finished(plant, step):
    return {cycle.job for cycle in plant.operations if cycle.step == step and cycle.end}


def lying_in(plant, machine):
    return {job for job in range(1, PARTS + 1) if plant.call(plant.served.floor.spot_of, job) == (machine, 0)}


def stall_the_crane_at_dusk(plant):
    """Once the last part is clamped, so that its move is still to come however slow this test is."""
    floor = plant.served.floor

    def ended(_):
        if sum(cycle.step == CLAMP and cycle.end is not None for cycle in floor.operations) == PARTS:
            plant.served.devices["crane"].plc.slowness, floor.on_end = 1e6, None

    floor.on_end = ended


def kill_during_a_move(plant, daemon):
    """The move ends while no daemon runs."""
    crane = plant.served.devices["crane"]

    def end_the_run():
        crane.plc.ends_at = now()
        crane.scan()

    def has_a_part():
        if crane.plc.busy and not plant.served.floor.moves[-1].source:
            end_the_run()
        return crane.plc.busy and crane.plc.ends_at > now() + 60_000_000

    wait_until(lambda: plant.call(has_a_part), "a move")
    daemon.kill()
    plant.call(setattr, crane.plc, "slowness", 1)
    plant.call(end_the_run)
    daemon.start()


def test_the_machining_cell_works_without_people_through_a_kill_and_the_loss_of_a_centre(tmp_path):
    with (
        simulated_plant(in_milliseconds(), tmp_path) as plant,
        Daemon(plant.file, tmp_path / "state", "--time-limit", 0.3) as daemon,
    ):
        plant.call(stall_the_crane_at_dusk, plant)
        daemon.until(lambda _: len(finished(plant, CLAMP)) == PARTS)
        night = daemon.ask("maintenance_add", machine="operator", start="+0s", end="+1h")
        plant.inject("mc 2:fault=17")
        daemon.until(lambda status: status["machines"][2]["state"] == "fault")
        dusk = len(plant.operations)
        kill_during_a_move(plant, daemon)

        daemon.until(lambda _: len(finished(plant, MILL) | lying_in(plant, 2)) == PARTS)
        assert {cycle.machine for cycle in plant.operations[dusk:]} <= {1, 3}

        plant.inject("mc 2:fault,end")
        daemon.ask("maintenance_remove", id=night["id"])
        daemon.until(lambda status: status["parts_done"] == PARTS)
        made = Counter((cycle.job, cycle.step) for cycle in plant.operations)
        assert made == {(job, step): 1 for job in range(1, PARTS + 1) for step in (CLAMP, MILL, UNCLAMP)}
        assert any(move.destination == RACK for move in plant.moves)
        assert plant.violations == []
    assert "in doubt" not in daemon.output


def test_the_machining_cells_plan_keeps_the_centres_busy_all_night():
    at = ["--at", "2027-06-07 14:00", "--workers", 1, "--time-limit", 60, "--iterations", 5]
    plan = json.loads(fms("plan", MACHINING, *at, "--json").stdout)
    dusk, dawn, minutes = 8 * 60, 16 * 60, Counter()
    for operation in plan["operations"]:
        minutes[operation["machine"]] += max(0, min(operation["end"], dawn) - max(operation["start"], dusk))
    assert minutes.pop("load") == 0
    assert minutes.total() > 0.85 * len(CENTRES) * (dawn - dusk)


def floor_events(record):
    return [json.loads(line) for line in record.read_text().splitlines()]


def test_three_robots_with_no_buffers_run_to_their_end(tmp_path):
    flags = [
        "--simulate",
        "--once",
        "--speed",
        100,
        "--time-limit",
        0.3,
        "--record",
        tmp_path / "floor.jsonl",
    ]
    with Daemon(ROBOTS, tmp_path / "state", *flags) as daemon:
        assert daemon.wait() == 0, daemon.output
    events = floor_events(tmp_path / "floor.jsonl")
    assert {event["event"] for event in events} == {"start", "end"}
    ends = [event for event in events if event["event"] == "end"]
    assert sum("pieces" in event for event in ends) == 3 * 2 + 3 * 3 + 2 * 2
    assert sum(bool(event.get("source")) for event in ends) == 3 * 3 + 3 * 4 + 2 * 3


@pytest.mark.soak
def test_the_machining_cell_as_it_is_shipped_mills_through_its_night(tmp_path):
    record, at = tmp_path / "floor.jsonl", ["--at", "2027-06-07 14:00", "--speed", 1200, "--time-limit", 0.5]
    with Daemon(MACHINING, tmp_path / "state", "--simulate", "--record", record, *at) as daemon:
        daemon.until(lambda status: "T22:00" in (status["time_zero"] or "") and status["now"] > 10)
        dusk = len(floor_events(record))
        daemon.until(lambda status: "T22:00" not in status["time_zero"] or status["now"] > 400)
        night = floor_events(record)[dusk:]
        daemon.until(lambda _: all(order["state"] == "done" for order in daemon.ask("order_list")["orders"]))
        assert daemon.stop() == 0, daemon.output
    starts = Counter(event["machine"] for event in night if event["event"] == "start")
    assert starts.keys() == {"mc 1", "mc 2", "mc 3", "crane"}
    events = floor_events(record)
    assert {event["event"] for event in events} == {"start", "end"}
    assert sum(event["event"] == "end" and "pieces" in event for event in events) == 3 * 22


def test_the_check_reaches_carriers_on_both_protocols_and_passes_over_the_docks(tmp_path):
    with simulated_plant(ROBOTS, tmp_path) as plant:
        result = fms("check", plant.file, "--connect")
    assert (result.returncode, result.stdout.splitlines()[-1]) == (0, "Every link works.")
    assert len(re.findall(r"^ +target ", result.stdout, re.MULTILINE)) == 3
    assert "west dock: needs no link" in result.stdout


@pytest.mark.soak
def test_a_simulated_floor_excuses_a_part_that_the_daemon_was_told_of(tmp_path):
    (file := tmp_path / "cell.toml").write_text(in_milliseconds())
    with Daemon(file, tmp_path / "state", "--simulate", "--once", "--time-limit", 0.3) as daemon:
        daemon.until(lambda status: status["machines"][RACK]["parts"])
        daemon.ask("hold")
        status = daemon.until(lambda status: status["machines"][-1]["move"] is None)
        job = status["machines"][RACK]["parts"][0]["job"]
        moved = daemon.fms("moved", job, "--to", "rack", "--position", 114)
        assert moved.returncode == 0, moved.stderr
        daemon.ask("resume")
        assert daemon.wait() == 0, daemon.output
