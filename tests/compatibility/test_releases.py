"""What users stored with each release still opens whole. The folders beside this file never change."""

import shutil
from datetime import UTC
from pathlib import Path

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.journal.queries.orders import events_after
from supervisor.model.ticks import MILLISECOND
from supervisor.monitoring.access.operators import Operators
from tests.daemons import Daemon


@pytest.fixture
def first_release(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("1.0.0"), tmp_path / "release"))


@pytest.fixture
def second_release(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("1.1.0"), tmp_path / "release"))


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
