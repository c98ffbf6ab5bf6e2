"""What users stored with each release still opens whole. The folders beside this file never change."""

import shutil
from pathlib import Path

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.ticks import MILLISECOND
from tests.daemons import Daemon


@pytest.fixture
def first_release(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("1.0.0"), tmp_path / "release"))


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
