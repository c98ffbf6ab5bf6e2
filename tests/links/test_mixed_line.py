"""All three protocols in one line, on servers that share no code with ours, under a daemon that is killed.

It is killed 4 times. LINE_KILLS=30 asks for more.
"""

import os
import random
import time
from collections import Counter
from contextlib import ExitStack

from tests.daemons import Daemon
from tests.links.runs import modbus
from tests.peers.modbus_plc import modbus_plc
from tests.peers.plc import node_plc
from tests.plcs import write_toml

KILLS = int(os.environ.get("LINE_KILLS", "4"))
PARTS = 2 * (3 * KILLS // 2 + 1)
TIMES_MS = {1: 150, 2: 90}
PRESS = {
    "start": "coil 3",
    "busy": "discrete 0",
    "reject": "discrete 1",
    "count": "input 0",
    "recipe": 0,
    "job": 1,
}
MARKER = {"start": "Execute", "busy": "Busy", "done": "Done", "recipe": "recipe", "job": "job"}


def line_file(folder, saw, press, marker):
    bits = {"handshake": "bits", "start_on": "edge"}
    tags = {tag: f"/DB_Line/{name}" for tag, name in MARKER.items()}
    link = {"url": marker.url, "security": "none", "start_held": True, "tags": tags, **bits}
    machines = [
        {"name": "saw", "buffer": 1, **modbus(saw.port)},
        {"name": "press", "buffer": 1, **modbus(press.port, numbering="from_0", registers=PRESS, **bits)},
        {"name": "bench", "buffer": 1, "manual": {}},
        {"name": "marker", "opcua": link},
    ]
    products = [{"name": f"p{recipe}", "times": [ms] * 4} for recipe, ms in TIMES_MS.items()]
    orders = [
        {"id": product["name"], "product": product["name"], "quantity": PARTS // 2} for product in products
    ]
    document = {"time_unit": "1ms", "machines": machines, "products": products, "orders": orders}
    return write_toml(folder / "line.toml", document)


def jobs(plc, event):
    return [seen["job"] for seen in plc.events if seen["event"] == event]


def repeat_a_start_that_never_left(daemon, status):
    """The one doubt that a kill may leave: it fell after the marker's start was stored, and before its write.

    The marker has no counter, so that looks the same as a start that a watchdog has cleared.
    """
    alarm = status["alarms"][0]
    assert alarm["machine"] == "marker" and "`start` is not seen high" in alarm["message"], daemon.output
    daemon.ask("resolve", job=alarm["job"], ruling="repeat")


def test_each_operation_is_made_exactly_once_through_the_kills(tmp_path):
    rng, confirmed = random.Random(1), []
    with ExitStack() as stack:
        saw = stack.enter_context(modbus_plc(TIMES_MS))
        press = stack.enter_context(modbus_plc(TIMES_MS, bits=True))
        # A killed daemon's session lingers for 3 s, and here the kills come quicker than that.
        marker = stack.enter_context(node_plc(tmp_path, TIMES_MS, bits=True, sessions=KILLS + 1))
        press.bank.set_coils(0, [True, True, True, False, True])
        press.bank.set_holding_registers(3, [77])
        daemon = Daemon(line_file(tmp_path, saw, press, marker), tmp_path / "state", "--time-limit", 0.2)
        stack.enter_context(daemon)

        def work_until(condition):
            def step(status):
                if status["state"] == "attention":
                    repeat_a_start_that_never_left(daemon, status)
                if job := status["machines"][2]["job"]:
                    answer = daemon.ask("confirm", machine="bench", job=job)["message"]
                    confirmed.extend([job] * ("nothing is changed" not in answer))
                return condition(status)

            return daemon.until(step)

        for _ in range(KILLS):
            plc = rng.choice([saw, press, press, marker, marker])
            starts = len(jobs(plc, "start"))
            work_until(lambda _, plc=plc, starts=starts: len(jobs(plc, "start")) > starts or starts >= PARTS)
            time.sleep(rng.choice([0, rng.uniform(0, 0.2)]))
            daemon.kill()
            daemon.start().until()
            for job in confirmed[-1:]:
                assert "nothing is changed" in daemon.ask("confirm", machine="bench", job=job)["message"]
        assert len(jobs(marker, "end")) < PARTS, "the line was finished before the last kill"
        status = work_until(lambda status: status["state"] == "finished")
        assert press.bank.get_coils(0, 5) == [True, True, True, False, True]
        assert press.bank.get_holding_registers(3) == [77]
    assert status["parts_done"] == PARTS == len(confirmed) == len(set(confirmed))
    assert max(Counter(jobs(saw, "start")).values()) == 1
    assert jobs(saw, "start") == jobs(saw, "end") == jobs(press, "start")
    assert jobs(press, "end") == jobs(marker, "start") == jobs(marker, "end")
    assert len(jobs(press, "reject")) == len(jobs(saw, "end")) - PARTS > 0
    assert len({(seen["job"], seen["recipe"]) for plc in (saw, press, marker) for seen in plc.events}) == len(
        jobs(saw, "end")
    )
