"""A bench with a person at it, between two machines, under a real daemon."""

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.errors import InputError
from tests.daemon.plants import alarms, written
from tests.daemons import Daemon

LINE = """
products = [{ name = "lid", times = [0.1, 30, 0.1] }]
orders = [{ id = "A", product = "lid", quantity = 2 }]
[[machines]]
name = "press"
[[machines]]
name = "bench"
[machines.manual]
[[machines]]
name = "pack"
"""


def at_the_bench(daemon, other_than=None):
    status = daemon.until(lambda status: status["machines"][1]["job"] not in (None, other_than))
    return status["machines"][1]["job"]


def test_a_named_confirmation_counts_once_through_rejects_and_a_kill(tmp_path):
    with Daemon(written(tmp_path, LINE), tmp_path / "state", "--simulate") as daemon:
        first = at_the_bench(daemon)
        assert daemon.status()["machines"][1]["protocol"] == "manual"
        assert "is rejected at bench" in daemon.fms("confirm", "bench", "--job", first, "--reject").stdout
        job = at_the_bench(daemon, first)
        daemon.until(lambda status: status["machines"][0]["next_job"] is status["machines"][0]["job"] is None)
        daemon.ask("hold")  # A command is answered once all before it is stored.
        daemon.ask("resume")
        daemon.kill()
        daemon.start()
        assert at_the_bench(daemon) == job
        for reject in (True, False):
            answer = daemon.ask("confirm", machine="bench", job=first, reject=reject)
            assert "nothing is changed" in answer["message"]
        assert at_the_bench(daemon) == job
        assert daemon.fms("confirm", "bench", "--job", "lid-99").returncode != 0
        assert "is no manual station" in daemon.fms("confirm", "press").stderr
        for _ in range(2):
            daemon.ask("confirm", machine="bench", reject=True)
            job = at_the_bench(daemon, job)
        assert "3 parts in a row" in alarms(daemon.status())["rejects"]
        for _ in range(2):
            daemon.ask("confirm", machine="bench", job=job)
        daemon.ask("confirm", machine="bench", job=at_the_bench(daemon, job))
        status = daemon.until(lambda status: status["state"] == "finished")
        assert (status["parts_done"], status["alarms"]) == (2, [])
        assert daemon.stop() == 0, daemon.output


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("[machines.manual]\nbuffer = 2", "takes no keys"),
        ('[machines.manual]\n[machines.modbus]\nhost = "127.0.0.1"', "keep one of them"),
        ("manual = true", r"begin it with \[machines.manual\]"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        load_plant(written(tmp_path, LINE.replace("[machines.manual]", table)))
