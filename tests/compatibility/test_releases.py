"""What users stored with each release still opens whole. The folders beside this file never change."""

import shutil
from collections import Counter, defaultdict
from datetime import UTC
from pathlib import Path

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.journal.queries.orders import events_after
from supervisor.journal.queries.parts import trace
from supervisor.journal.queries.stops import StopFilter, stops
from supervisor.model.ticks import MILLISECOND
from supervisor.monitoring.access.operators import Operators
from tests.daemons import Daemon


def copy_of(folder, tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / folder, tmp_path / "release"))


@pytest.fixture
def first_release(tmp_path):
    return copy_of("1.0.0", tmp_path)


@pytest.fixture
def second_release(tmp_path):
    return copy_of("1.1.0", tmp_path)


def test_the_plant_file_of_1_0_0(first_release):
    plant = load_plant(first_release / "line.toml")
    assert [(m.name, m.buffer, m.transfer) for m in plant.line.machines] == [
        ("engraving", 1, 50 * MILLISECOND),
        ("assembly", None, 0),
    ]
    assert plant.line.length(1, "red", "blue") == 220 * MILLISECOND
    assert [(order.product, order.id) for order in plant.orders] == [
        ("blue", None),
        ("blue", "WO-1"),
        ("red", "WO-2"),
    ]
    assert [window.basis for window in plant.maintenance] == ["zero", "daily", "dated"]
    assert plant.links[1].word_order == "low_first"


def test_the_state_directory_of_1_0_0(first_release):
    """It was left held, with two parts made, one in doubt, and maintenance changed by command."""
    with Daemon(first_release / "line.toml", first_release / "state", "--simulate", "--once") as daemon:
        status = daemon.until()
        assert (status["held"], status["parts_done"], status["in_doubt"]) == (True, 2, ["red-1"])
        assert [(w["id"], w["source"]) for w in daemon.ask("maintenance_list")["windows"]] == [
            (2, "file"),
            (3, "file"),
            (4, "command"),
        ]
        assert len(daemon.ask("report")["changes"]) == 3
        assert "ada" in daemon.fms("operator", "list").stdout
        daemon.ask("resolve", job="red-1", ruling="repeat")
        daemon.ask("resume")
        assert daemon.wait() == 0
    assert "3 parts are made" in daemon.output and "starts blue" not in daemon.output


def test_the_plant_files_of_1_1_0(second_release):
    plant = load_plant(second_release / "line.toml")
    line = plant.line
    assert [(stage.name, stage.buffer) for stage in line.stages] == [
        ("press", 2),
        ("oven", 1),
        ("bench", None),
    ]
    assert line.overtaking and line.machines[2].bypass and line.product_named["tray"].times[1] is None
    assert line.changeover(1, "lid", "tray") == 100 * MILLISECOND
    assert [(o.id, o.left, o.weight, bool(o.due)) for o in plant.orders] == [
        ("WO-3", 1, 3, True),
        ("WO-1", 6, 2, True),
    ]
    assert [(w.pause, bool(w.duration)) for w in plant.maintenance] == [
        (True, False),
        (False, True),
        (False, False),
    ]
    assert plant.doubts == ()


def test_the_state_directory_of_1_1_0(second_release):
    """It was left held: three parts made, one rejected, one at the bench; an order and a slot by command."""
    state = second_release / "state"
    holder = Operators(state).holder_of("fms_mN5JEU_2pN9doOINximfJGY4kB8RXFNMgCHAMhK6gPI")
    assert holder == ("erp", ("line", "orders", "maintenance"))
    with Daemon(second_release / "line.toml", state, "--simulate", "--once") as daemon:
        status = daemon.until()
        assert (status["held"], status["parts_done"], status["machines"][3]["job"]) == (True, 3, "lid-8")
        assert daemon.ask("maintenance_list")["windows"][3]["slots"][0]["start_time"].startswith(
            "2099-02-01T08:00"
        )
        assert [row["machine"] for row in daemon.ask("report")["learnt_times"]] == ["press 2", "oven"]
        assert "RUSH-1" in daemon.fms("order", "list").stdout
        daemon.ask("resume")
        for made in range(3, 9):
            at_bench = daemon.until(
                lambda now, made=made: now["parts_done"] == made and now["machines"][3]["job"]
            )
            daemon.ask("confirm", machine="bench", job=at_bench["machines"][3]["job"])
        assert daemon.wait() == 0
    kinds = [event["kind"] for event in events_after(state, None, 100, UTC)]
    assert [kinds.count(kind) for kind in ("part_finished", "part_scrapped", "order_finished")] == [9, 1, 3]


def machine(status, name):
    return next(entry for entry in status["machines"] if entry["name"] == name)


def made_and_scrapped(state):
    """The pieces of each order that has an id, by the events that an ERP reads."""
    pieces = Counter()
    for event in events_after(state, None, 100, UTC):
        if event["order"] and event["kind"] != "order_finished":
            pieces[event["order"], event["kind"]] += event["pieces"]
    return pieces


def confirm_until_finished(daemon):
    """Works at every manual station. Gives the machines that each part was confirmed on, in turn."""
    visits = defaultdict(list)

    def at_work(status):
        return [entry for entry in status["machines"] if entry["state"] in ("running", "setup")]

    while stations := at_work(daemon.until(lambda status: at_work(status) or status["state"] == "finished")):
        for station in stations:
            if station["state"] == "setup":
                daemon.ask("confirm", machine=station["name"], setup=True)
            else:
                daemon.ask("confirm", machine=station["name"], job=station["job"], step=station["step"])
                visits[station["job"]].append(station["name"])
    return visits


def test_the_shop_of_1_2_0(tmp_path):
    """Killed while held, in its second batch: a lot is half cut, a set-up is open, and orders are steered."""
    folder = copy_of("1.2.0/shop", tmp_path)
    state = folder / "state"
    assert Operators(state).holder_of("fms_2pxCFbyfoe_eFjON8L8JbA_Dx1GwlE8_PHL9532nYD4") == (
        "erp",
        ("orders",),
    )
    with Daemon(folder / "line.toml", state, "--time-limit", 0.3) as daemon:
        status = daemon.until(lambda status: status["makespan"])
        saw, mill = machine(status, "saw"), machine(status, "mill 1")
        assert (status["held"], status["hold_reason"]) == (True, "meeting")
        assert (saw["job"], saw["step_name"], saw["good"], saw["scrap"]) == ("cap-1", "cut", 4, 1)
        assert (mill["state"], mill["setup"]["product"]) == ("setup", "cap")
        assert [resource["in_use"] for resource in status["resources"]] == [1, 1]
        assert [
            (o["id"], o["pins"], o["hold_reason"], o["first"]) for o in daemon.ask("order_list")["orders"]
        ] == [
            ("WO-1", ["mill 1"], None, False),
            ("WO-2", [], "no bar stock", False),
            ("WO-3", ["mill 2"], None, True),
        ]
        windows = daemon.ask("maintenance_list")["windows"]
        assert [(w["reason"], w["count"]) for w in windows] == [("meeting", None), (None, 1)]
        noted = [stop for stop in stops(state, StopFilter())["stops"] if stop["note"]]
        assert [(s["machine"], s["reason"], s["note"]) for s in noted] == [
            ("mill 2", "meeting", "shift handover")
        ]
        assert [operation["step"] for operation in trace(state, "SN-1")["operations"]] == [2]
        assert [ruling["reason"] for ruling in trace(state, "cap-1")["rulings"]] == ["jam"]
        assert daemon.ask("report", id=1)["real"]["pieces"] == 2

        daemon.ask("order_resume", id="WO-2")
        daemon.ask("resume")
        visits = confirm_until_finished(daemon)
        assert daemon.stop() == 0
    assert visits["cap-1"] == ["saw", "mill 1", "saw"]
    assert made_and_scrapped(state) == {
        ("WO-1", "part_finished"): 10,
        ("WO-1", "part_scrapped"): 1,
        ("WO-2", "part_finished"): 1,
        ("WO-3", "part_finished"): 1,
    }


def test_the_cell_of_1_2_0(tmp_path):
    """Killed while held, with a part in the rack, one on the crane, and a lot on the press."""
    folder = copy_of("1.2.0/cell", tmp_path)
    state = folder / "state"
    flags = ("--simulate", "--once", "--speed", 10, "--time-limit", 0.3)
    with Daemon(folder / "line.toml", state, *flags) as daemon:
        # The simulated PLCs start empty, as after a power cut.
        status = daemon.until(lambda status: len(status["in_doubt"]) == 2)
        doubts = [alarm for alarm in status["alarms"] if alarm["kind"] == "in_doubt"]
        assert {alarm["job"]: alarm["good_between"] for alarm in doubts} == {
            "housing-1": None,
            "cap-1": [8, 24],
        }
        assert ("housing-2", 101) in [(p["job"], p["position"]) for p in machine(status, "rack")["parts"]]
        assert [move["to"] for move in trace(state, "housing-2")["moves"]] == ["rack"]
        faults = [stop for stop in stops(state, StopFilter())["stops"] if stop["cause"] == "fault"]
        assert [(s["machine"], s["fault_code"], s["reason"]) for s in faults] == [("press", 17, "jam")]

        daemon.ask("resolve", job="housing-1", ruling="done")
        daemon.ask("resolve", job="cap-1", good=12)
        daemon.ask("resume")
        assert daemon.wait() == 0, daemon.output
    assert [move["to"] for move in trace(state, "housing-1")["moves"]] == ["mill", "rack", "load"]
    assert made_and_scrapped(state) == {
        ("WO-1", "part_finished"): 2,
        ("WO-2", "part_finished"): 24,
        ("WO-3", "part_finished"): 2,
    }
