"""The client in docs/http.md, as it is printed there."""

import re
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

from supervisor.monitoring.access.operators import Operators
from tests.daemons import DEADLINE_S, Daemon, eventually
from tests.monitoring.rig import free_port
from tests.monitoring.served import Api
from tests.plcs import simulated_plant

MANUAL = Path(__file__).parents[2] / "docs/http.md"
LINE = """
name = "lids"
machines = [{ name = "press" }, { name = "paint" }]
products = [{ name = "lid", times = [0.3, 0.3] }, { name = "bracket", times = [0.3, 0.2] }]
"""


def test_it_books_each_part_once_through_a_crash(tmp_path):
    (program,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    state_dir, port = tmp_path / "state", free_port()
    state_dir.mkdir()
    token = Operators(state_dir).add_token("erp")
    command = [sys.executable, "-c", program, f"http://127.0.0.1:{port}", token]
    with (
        simulated_plant(LINE, tmp_path) as plant,
        subprocess.Popen(command, cwd=tmp_path, env={"no_proxy": "*"}) as client,
    ):
        try:
            with Daemon(plant.file, state_dir, env={"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}"}) as daemon:
                api = Api(daemon, port, token)
                eventually(lambda: len(plant.operations) >= 7, lambda: daemon.output)
                daemon.kill()
                assert client.poll() is None
                daemon.start()
                assert client.wait(DEADLINE_S) == 0
                orders = api.get("/orders")["orders"]
        finally:
            client.kill()
        plant.assert_made_once(10)
    assert [(order["state"], order["made"]) for order in orders] == [("done", 6), ("done", 4)]
    with closing(sqlite3.connect(tmp_path / "erp.sqlite")) as books:
        booked = books.execute("SELECT kind, order_id, job FROM booked").fetchall()
    assert len(set(booked)) == len(booked)
    assert Counter(row[:2] for row in booked) == {
        ("part_finished", "WO-1"): 6,
        ("part_finished", "WO-2"): 4,
        ("order_finished", "WO-1"): 1,
        ("order_finished", "WO-2"): 1,
    }
